"""Turns [[beam]] or [book] into each beam's own tables, and builds the ties between beams."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_BEAMS
from phasesearch.files.problem.document import at
from phasesearch.files.problem.schema import REGION_TABLES, BeamTable, Document
from phasesearch.files.problem.steering import moved_tables, steers_of
from phasesearch.files.suggest import nearest_hint
from phasesearch.problem.beams import BeamSet, Tie
from phasesearch.problem.feed import Feed
from phasesearch.problem.state import State

_FOOTPRINTS = "shaped", "coverage"
_RIPPLE_LIMITS = "max_ripple_db", "overshoot_db"
_SAME_FACTOR = 1e-6


@dataclass(frozen=True, kw_only=True)
class StatedBeam:
    """`tables` are those of a whole problem of this beam alone. `leader` is the place of the beam that it follows."""

    name: str
    tables: dict[str, Any]
    leader: int | None = None
    flip: str | None = None
    steer: tuple[float, float] | None = None

    @property
    def place(self) -> str:
        return f'[[beam]] "{self.name}"'


def stated_beams(tables: dict[str, Any], document: Document) -> list[StatedBeam]:
    """One for each beam of [[beam]], with any range of steers written out. With none, there is one for the file."""
    common = {key: value for key, value in tables.items() if key not in ("beam", "book")}
    if document.book and document.beam:
        raise InputError("[book] and [[beam]] are two ways to give several beams; take one of them out")
    if document.book and document.shaped:
        raise InputError("[book]: its beams share a [[coverage]], and cannot have a [[shaped]] region; use [[beam]]")
    if not document.beam:
        return [StatedBeam(name="1", tables=common)]
    listed = _written_out(document.beam, tables["beam"])
    beams = _with_leaders(listed)
    own: dict[int, dict[str, Any]] = {}
    for index in sorted(range(len(beams)), key=lambda each: len(_chain(beams, each))):
        beam, own[index] = beams[index], beams[index].tables
        if beam.leader is not None and beam.steer and not _has_footprint(common) and not _has_footprint(beam.tables):
            with at(beam.place):
                own[index] = moved_tables(own[beam.leader], beam.steer, document.array.cut_phi_deg, set(beam.tables))
                own[index] |= beam.tables
    is_any_shaped = any(each.get("shaped") for each in (common, *own.values()))
    return [replace(beam, tables=_merged(common, own[index], is_any_shaped)) for index, beam in enumerate(beams)]


def _has_footprint(tables: dict[str, Any]) -> bool:
    return any(tables.get(name) for name in _FOOTPRINTS)


def _written_out(stated: list[BeamTable], tables: list[dict[str, Any]]) -> list[tuple[StatedBeam, str | None]]:
    """Each beam, with only its own tables, and the name of the one that it follows."""
    found: list[tuple[StatedBeam, str | None]] = []
    for number, (table, raw) in enumerate(zip(stated, tables, strict=True), 1):
        own = {key: raw[key] for key in (*REGION_TABLES, "limits") if key in raw}
        beam = StatedBeam(name=table.name or str(len(found) + 1), tables=own, flip=table.flip)
        with at(f"[[beam]] {number}"):
            if beam.name != beam.name.strip() or not beam.name.isprintable():
                raise InputError("name must be one line of text, with no space at either end")
            if bool(table.follows) != bool(table.given("flip", "steer")):
                raise InputError('follows goes with flip = "x" or "y", or with steer = [u, v]; give both or neither')
            steers = [None] if table.steer is None else steers_of(table.steer)
        names = [beam.name] if len(steers) == 1 else [f"{beam.name} {each + 1}" for each in range(len(steers))]
        found += [(replace(beam, name=n, steer=s), table.follows) for n, s in zip(names, steers, strict=True)]
        if len(found) > MAX_BEAMS:
            raise InputError(f"[[beam]] {number}: there are over {MAX_BEAMS} beams, the limit; use fewer")
    return found


def _with_leaders(listed: list[tuple[StatedBeam, str | None]]) -> list[StatedBeam]:
    places: dict[str, int] = {}
    for index, (beam, _) in enumerate(listed):
        if places.setdefault(beam.name, index) != index:
            raise InputError(f"{beam.place}: two beams have this name; give each its own")
        if beam.name.isdigit() and beam.name != str(index + 1):
            raise InputError(
                f"{beam.place}: it is beam {index + 1}, and a table would take its name for another's number"
            )
    seen: dict[tuple[Any, ...], str] = {}
    for beam, name in listed:
        if name is not None and name not in places:
            raise InputError(f"{beam.place}: follows = {name[:60]!r} names no beam; {nearest_hint(name, places)}")
        if name is not None and (twin := seen.setdefault((name, beam.flip, beam.steer), beam.name)) != beam.name:
            raise InputError(f'{beam.place}: it follows "{name}" just as "{twin}" does; give one beam both masks')
    return [replace(beam, leader=None if name is None else places[name]) for beam, name in listed]


def _chain(beams: list[StatedBeam], index: int) -> list[int]:
    """A beam, the one that it follows, and so on to one that follows none."""
    chain = [index]
    while (leader := beams[chain[-1]].leader) is not None:
        if leader in chain:
            circle = " follows ".join(f'"{beams[each].name}"' for each in [*chain[chain.index(leader) :], leader])
            raise InputError(f"{beams[leader].place}: follows goes round in a circle: {circle}; one must follow none")
        chain.append(leader)
    return chain


def _merged(common: dict[str, Any], own: dict[str, Any], is_any_shaped: bool) -> dict[str, Any]:
    """A beam's own limits replace those at the top. Those on the ripple pass over a beam that has none."""
    regions = {name: [*common.get(name, []), *own.get(name, [])] for name in REGION_TABLES}
    passed = _RIPPLE_LIMITS if is_any_shaped and not regions["shaped"] else ()
    limits = {key: value for key, value in common.get("limits", {}).items() if key not in passed}
    return common | {name: each for name, each in regions.items() if each} | {"limits": limits | own.get("limits", {})}


def build_tie(beams: list[StatedBeam], index: int, state: State) -> Tie | None:
    """`state` is one of that beam's."""
    beam, (*chain, root) = beams[index], _chain(beams, index)
    if beam.leader is None:
        return None
    xy = state.array.positions_wavelengths[:, :2] / state.stretch
    factors = np.ones(len(xy), complex)
    with at(beam.place):
        for each in (beams[link] for link in chain):
            if each.flip:
                signs = np.sign(np.round(xy[:, "xy".index(each.flip)], 9))
                if not signs[state.feed.driven].min() < 0 < signs[state.feed.driven].max():
                    raise InputError(f'flip = "{each.flip}" needs elements on both sides of {each.flip} = 0')
                factors *= signs
            factors *= np.exp(-2j * np.pi * (xy @ (each.steer or (0, 0))))
        _check_feed_makes(state.feed, factors)
    return Tie(leader=beam.leader, root=root, factors=factors, flip=beam.flip)


def _check_feed_makes(feed: Feed, factors: np.ndarray) -> None:
    """All the elements that one channel drives must have one factor."""
    drives = feed.groups[:, None] == np.arange(feed.count) if feed.is_shared and feed.matrix is None else feed.matrix
    if drives is None:
        return
    differs = (drives != 0) & (np.abs(factors[:, None] - feed.of_channels(factors)) > _SAME_FACTOR)
    if differs.any():
        raise InputError(
            f"the [feed] cannot make it, since element {differs.any(axis=1).argmax() + 1} would need another phase "
            "than others on its channel; give this beam phases of its own, by taking follows out"
        )


def check_set(problem: BeamSet) -> None:
    """Refuses what each beam could have alone, but not beside the others."""
    if problem.control.points is not None:
        raise InputError("[control]: points are those of one beam, and this problem has several; take them out")
    if problem.control.symmetry and len(problem.groups) < len(problem.beams):
        raise InputError("[control]: symmetry is for beams that are solved apart, and these are tied; take it out")
    if problem.shares_amplitudes and problem.feed.matrix is not None:
        raise InputError("[feed]: behind a matrix an element's amplitude depends on the phases, so it cannot be shared")
    if problem.aim.needs and not any(map(problem.counts, range(len(problem.beams)))):
        raise InputError(f'goal = "{problem.goal}" needs {problem.aim.needs}')
    for beam, own in zip(problem.beams, problem.each_beam, strict=True):
        if beam.tie and len(off := np.flatnonzero((beam.tie.factors == 0) & own.feed.driven)):
            needs_all = own.form.most_spread is not None or own.feed.fixed is not None or problem.goal == "drr"
            if (needs_all or problem.shares_amplitudes) and not own.feed.thinning:
                raise InputError(
                    f'[[beam]] "{beam.name}": its flip switches off element {off[0] + 1}, which lies on the middle '
                    "line, so it can have no limit on the DRR and no shared or fixed amplitudes; disable that element"
                )
