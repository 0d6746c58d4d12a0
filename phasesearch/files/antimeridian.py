"""Decides which way round the Earth a long side of a GeoJSON polygon goes.

RFC 7946 makes every side straight in longitude and latitude, and has a shape that crosses the antimeridian cut in two
there. Many files leave it uncut, so a step from 179 to -179 degrees may mean 358 degrees west or 2 degrees east.

A side of over 270 degrees goes the long way, as written, if its ring is convex and anticlockwise (for a hole, clockwise
and inside its outline), or if the ring's long sides do not pair up, as round a pole. Otherwise it goes the short way.
"""

import numpy as np

_LONG_STEP_DEG = 270  # A longer step in longitude may go the other way round.
_ROUNDING_DEG = 1e-6
_EVEN_BEND_RAD = 1e-3


def short_way(line: np.ndarray) -> np.ndarray:
    """The line (K, 2) with its long steps taken across the antimeridian, if it crosses as often each way."""
    steps = np.diff(line[:, 0], prepend=line[:1, 0])
    turns = np.cumsum(np.sign(steps) * (np.abs(steps) > _LONG_STEP_DEG))
    across = line - np.outer(turns, [360, 0])
    # A band from -180 to 180 degrees has no other way to go.
    return line if turns[-1] or np.ptp(across[:, 0]) < _ROUNDING_DEG else across


def read_rings(rings: list[np.ndarray]) -> tuple[list[np.ndarray], list[str]]:
    """A polygon's outline and holes with no jump in longitude, and how any side that is in doubt was read.

    A ring is taken as written if it is then convex and runs the way that the RFC asks: anticlockwise, or clockwise for
    a hole, which must also fit its outline. A hole may end up a whole turn from its outline.
    """
    read: list[np.ndarray] = []
    notes = []
    for given in rings:
        ring = np.concatenate([given, given[:1]])
        steps_deg = np.abs(np.diff(ring[:, 0]))
        is_long = steps_deg > _LONG_STEP_DEG
        if not is_long.any():
            read.append(given)
            continue
        across = short_way(ring)
        fits = not read or np.ptp(ring[:, 0]) <= np.ptp(read[0][:, 0])
        is_as_written = across is ring or (fits and _is_convex(ring[::-1] if read else ring))
        read.append(given if is_as_written else across[:-1])
        if (in_doubt := is_long & (np.abs(steps_deg - 360) > _ROUNDING_DEG)).any():
            side = in_doubt.argmax()
            notes.append(_note(ring[side, 0], ring[side + 1, 0], is_as_written))
    return read, notes


def _is_convex(ring: np.ndarray) -> bool:
    """Whether a closed ring never bends to the right."""
    sides = np.diff(ring @ [1, 1j])
    sides = sides[np.abs(sides) > _ROUNDING_DEG]
    return bool((np.angle(np.roll(sides, -1) / sides) > -_EVEN_BEND_RAD).all())


def _note(from_deg: float, to_deg: float, is_as_written: bool) -> str:
    opening, step_deg = f"the side from longitude {from_deg:g} to {to_deg:g} is taken", abs(to_deg - from_deg)
    if is_as_written:
        return (
            f"{opening} the long way round, over {step_deg:g} degrees, as RFC 7946 says; if it should cross the "
            "antimeridian (the date line), cut the polygon in two there"
        )
    return (
        f"{opening} the short way, over {abs(360 - step_deg):g} degrees across the antimeridian (the date line); if it "
        "should go the long way round, add a corner in its middle"
    )
