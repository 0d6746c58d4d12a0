"""The array's network from a sweep: at its frequency, and in its order of ports."""

import re
from pathlib import Path

import numpy as np

from phasesearch.antenna.network import Network
from phasesearch.errors import InputError
from phasesearch.files.patterns.pattern import choose_frequency, same_frequency
from phasesearch.files.text import read_text
from phasesearch.files.touchstone.sweep import Sweep, read_sweep

_WIDEST_STEP = 0.1  # of the frequency, between two samples that are interpolated
_LARGE_CHANGE = 0.2  # of any entry of the matrix, from one of them to the other
_PLAIN_NAME = re.compile(r"(p|port)?[ _]?\d*(:\d+)?", re.IGNORECASE)


def read_network(
    path: Path,
    frequency_hz: float | None,
    port_names: tuple[str, ...] | None,
    count: int,
    doubts: list[str] | None = None,
) -> Network:
    """The network of `count` ports. They are matched by name where both sides have names, and else by order.

    The file may have further named ports, which are taken as terminated in their reference impedances.
    """
    sweep = read_sweep(read_text(path), path, count)
    at, shares = _neighbours(sweep.frequencies_hz, frequency_hz, path)
    order = _port_order(sweep, port_names, count, path)
    impedance_ohm, matrices = (
        shares @ sweep.impedance_ohm[np.ix_(at, order)],
        sweep.scattering[np.ix_(at, order, order)],
    )
    doubts = [] if doubts is None else doubts
    doubts += sweep.warnings
    if (change := np.abs(matrices[-1] - matrices[0]).max()) > _LARGE_CHANGE:
        doubts.append(
            f"{path}: the S-parameters change by {change:.2f} between the two samples round {frequency_hz:.9g} Hz, so "
            "their interpolation is rough; export that frequency itself"
        )
    if not (impedance_ohm.real > 0).all():
        raise InputError(f"{path}: a port's reference impedance is not positive; renormalise the export, say to 50 ohm")
    return Network(np.tensordot(shares, matrices, 1), np.real_if_close(impedance_ohm), sweep.has_power_waves)


def _neighbours(listed_hz: list[float], wanted_hz: float | None, path: Path) -> tuple[list[int], np.ndarray]:
    """The sample at the frequency, or the two close ones round it, and each one's share."""
    if wanted_hz is not None and not any(same_frequency(hertz, wanted_hz) for hertz in listed_hz):
        below = max((hertz for hertz in listed_hz if hertz < wanted_hz), default=-np.inf)
        above = min((hertz for hertz in listed_hz if hertz > wanted_hz), default=np.inf)
        if above - below <= _WIDEST_STEP * wanted_hz:
            shares = np.array([above - wanted_hz, wanted_hz - below]) / (above - below)
            return [listed_hz.index(below), listed_hz.index(above)], shares
        if np.isfinite(above - below):
            raise InputError(
                f"{path}: has no data at {wanted_hz:.9g} Hz, and its samples at {below:.9g} and {above:.9g} Hz are "
                f"over {_WIDEST_STEP:.0%} apart, too far to interpolate; export a finer sweep"
            )
    return [choose_frequency(listed_hz, wanted_hz, path)], np.ones(1)


def _port_order(sweep: Sweep, wanted: tuple[str, ...] | None, count: int, path: Path) -> list[int]:
    """The file's port for each of the array's."""
    own, ports = sweep.port_names, sweep.scattering.shape[1]
    if own and wanted:
        # HFSS adds the mode, ":1", in some exports and not in others.
        for plain in (str, lambda name: name.casefold().removesuffix(":1")):
            places = {plain(name): place for place, name in enumerate(own)}
            order = [places.get(plain(name), -1) for name in wanted]
            if len(places) == ports and min(order) >= 0 and len(set(order)) == count:
                return order
        if not all(map(_PLAIN_NAME.fullmatch, own)):
            missing = next((name for name, place in zip(wanted, order, strict=True) if place < 0), wanted[0])
            raise InputError(
                f"{path}: has no single port named {missing!r} (its names begin {', '.join(map(repr, own[:3]))}); "
                "use the export that goes with the patterns, or delete its port names to match the ports by order"
            )
    if ports != count:
        raise InputError(f"{path}: has {ports} ports, but the array has {count}, and no names match them up")
    return list(range(count))
