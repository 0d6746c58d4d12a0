"""Published off-axis masks, by name. docs/absolute.md gives each one's edition, its plane, and how it was confirmed.

Of the ITU's masks, these points are not confirmed. No implementation that was compared states a polarisation. They
disagree on where Note 5 of S.465 applies, which starts a small antenna's envelope at 2.5 degrees. Only one gives the
scope of S.580, as 90% of the sidelobe peaks within 3 degrees of the arc. Only one says that S.672 sets no limit inside
the half-power beam; its Annex 1, which more of them follow, differs from recommends 1 and is not offered.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from phasesearch.errors import InputError
from phasesearch.files.problem.schema import SidelobesTable
from phasesearch.files.suggest import nearest_hint
from phasesearch.problem.mask import Reference
from phasesearch.problem.off_axis import AngleLaw, Stretch

_FALL_DB = -25.0  # a decade of angle, in all of them
_KEYS = ("diameter", "bandwidth_hz", "peak_gain_dbi", "beamwidth_deg", "near_sidelobe_db")
_BEAM_KEYS = _KEYS[2:]


def _falling(end_deg: float, at_one_degree_db: float) -> Stretch:
    return Stretch(end_deg, at_one_degree_db, _FALL_DB)


def _s465(diameter: float) -> AngleLaw:
    """The diameter is in wavelengths."""
    first_deg = max(1, 100 / diameter) if diameter >= 50 else max(2, 114 * diameter**-1.09)
    if first_deg >= 180:
        raise InputError(f"at {diameter:.3g} wavelengths across it begins past 180 degrees; check diameter")
    return AngleLaw.of(first_deg, [_falling(48, 32), Stretch(180, -10)])


def _s580(diameter: float) -> AngleLaw:
    if diameter < 50:
        raise InputError(
            f"it is for antennas of 50 wavelengths or more, and diameter gives {diameter:.3g}; "
            'use "itu-r-s.465", or write the levels as a shape'
        )
    stretches = [_falling(20, 29), Stretch(26.3, -3.5), _falling(48, 32), Stretch(180, -10)]
    return AngleLaw.of(max(1, 100 / diameter), stretches)


def _satellite(
    power: float, first: float, levels_db: tuple[int, ...], peak_dbi: float, beamwidth_deg: float, near_db: float
) -> AngleLaw:
    """A circular beam. It begins at `first` times half the beamwidth, and falls at first as the angle to a `power`."""
    if near_db not in levels_db:
        raise InputError(f"near_sidelobe_db must be one of {', '.join(map(str, levels_db))}, not {near_db:g}")
    if (near_dbi := peak_dbi + near_db) < 0:
        raise InputError("peak_gain_dbi plus near_sidelobe_db is under 0 dBi, the far sidelobes' level; it needs more")
    half_deg = beamwidth_deg / 2
    knee_deg = 6.32 * half_deg
    in_front = [
        Stretch(2.58 * half_deg, peak_dbi, factor_db=-3 / half_deg**power, power=power),
        Stretch(knee_deg, near_dbi),
        _falling(knee_deg * 10 ** (near_dbi / -_FALL_DB), near_dbi - _FALL_DB * math.log10(knee_deg)),
        Stretch(90, 0),
    ]
    behind = Stretch(180, max(0, 15 + near_db + 0.25 * peak_dbi))
    return AngleLaw.of(first * half_deg, [*(each._replace(end_deg=min(each.end_deg, 90)) for each in in_front), behind])


def _density(per_hz: float, first_deg: float, stretches: list[Stretch], bandwidth_hz: float) -> AngleLaw:
    """A carrier that is spread evenly over its bandwidth. All of a narrower one falls into one reference band."""
    spread_db = 10 * math.log10(max(bandwidth_hz / per_hz, 1))
    return AngleLaw.of(first_deg, [each._replace(constant_db=each.constant_db + spread_db) for each in stretches])


@dataclass(frozen=True)
class PublishedMask:
    """`law` takes the values of the `keys`, in order."""

    reference: Reference
    keys: tuple[str, ...]
    law: Callable[..., AngleLaw]


def _fcc(per_hz: float, first_deg: float, *stretches: Stretch) -> PublishedMask:
    return PublishedMask(Reference.EIRP, ("bandwidth_hz",), partial(_density, per_hz, first_deg, list(stretches)))


ENVELOPES = {
    "itu-r-s.465": PublishedMask(Reference.GAIN, ("diameter",), _s465),
    "itu-r-s.580": PublishedMask(Reference.GAIN, ("diameter",), _s580),
    "itu-r-s.672": PublishedMask(Reference.GAIN, _BEAM_KEYS, partial(_satellite, 2.0, 1, (-20, -25))),
    "itu-r-s.1528": PublishedMask(Reference.GAIN, _BEAM_KEYS, partial(_satellite, 1.5, 0, (-15, -20, -25, -30))),
    "fcc-25.218-c": _fcc(4e3, 1.5, _falling(7, 26.3), Stretch(9.2, 5.3), _falling(48, 29.3), Stretch(180, -12.7)),
    "fcc-25.218-c-perpendicular": _fcc(4e3, 3, _falling(48, 29.3), Stretch(180, -12.7)),
    "fcc-25.218-ku": _fcc(4e3, 1.5, _falling(7, 15), Stretch(9.2, -6), _falling(19.1, 18), Stretch(180, -14)),
    "fcc-25.218-ku-perpendicular": _fcc(4e3, 3, _falling(19.1, 18), Stretch(180, -14)),
    "fcc-25.218-extended-ku": _fcc(4e3, 1.5, _falling(7, 15), Stretch(9.2, -6), _falling(48, 18), Stretch(180, -24)),
    "fcc-25.218-extended-ku-perpendicular": _fcc(4e3, 3, _falling(48, 18), Stretch(85, -24)),
    "fcc-25.218-ka": _fcc(1e6, 2, _falling(7, 32.5), Stretch(9.2, 11.5), _falling(19.1, 35.5), Stretch(180, 3.5)),
    "fcc-25.218-ka-perpendicular": _fcc(
        1e6, 3.5, _falling(7, 35.5), Stretch(9.2, 14.4), _falling(19.1, 38.5), Stretch(180, 6.5)
    ),
}


def read_envelope(table: SidelobesTable, wavelengths_per_unit: float) -> tuple[Reference, AngleLaw] | None:
    """The table's envelope, if it names one."""
    given = table.given(*_KEYS)
    if table.envelope is None:
        if given:
            raise InputError(f"{given[0]} belongs to an envelope; name one, or take it out")
        return None
    if (published := ENVELOPES.get(table.envelope.lower())) is None:
        raise InputError(f"unknown envelope {table.envelope[:60]!r}; {nearest_hint(table.envelope, ENVELOPES)}")
    place = f'envelope = "{table.envelope}"'
    if table.axis is None:
        raise InputError(f"{place} needs axis, the direction from which its angles count, and no other region")
    if missing := [key for key in published.keys if key not in given]:
        raise InputError(f"{place} needs {' and '.join(missing)}")
    if idle := [key for key in table.given("shape", *_KEYS) if key not in published.keys]:
        raise InputError(f"{place} does not use {idle[0]}; take it out")
    values = [getattr(table, key) * (wavelengths_per_unit if key == "diameter" else 1) for key in published.keys]
    try:
        return published.reference, published.law(*values)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
