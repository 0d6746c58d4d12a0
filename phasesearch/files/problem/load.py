"""Problems from files, from built-in names and from Python values."""

import glob
import os
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from phasesearch.antenna.function import FunctionArray, PatternFunction
from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_COPIED_BYTES, MAX_PROBLEM_BYTES, MAX_TRIALS
from phasesearch.files.paths import with_slashes
from phasesearch.files.patterns.scale import STATED_GAIN, UNSCALED
from phasesearch.files.problem.array import Lengths, build_array, read_geometry, stated_gain_dbi
from phasesearch.files.problem.beams import StatedBeam, build_tie, check_set, stated_beams
from phasesearch.files.problem.checks import check_problem
from phasesearch.files.problem.control import build_control
from phasesearch.files.problem.document import at, parse_toml, plain, validate
from phasesearch.files.problem.feed import build_feed, thinned
from phasesearch.files.problem.hardware import build_hardware, ideal_hardware
from phasesearch.files.problem.in_memory import ARRAYS_NAME, function_name, names_function, taken_out
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.mask import build_mask
from phasesearch.files.problem.packaged import builtin_names, builtin_path, packaged_names
from phasesearch.files.problem.schema import REGION_TABLES, ArrayTable, Document, TolerancesTable
from phasesearch.files.suggest import nearest_hint
from phasesearch.files.text import read_text
from phasesearch.problem.beams import Beam, BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Mask
from phasesearch.problem.settings import Hardware, Limits, Source, Tolerances
from phasesearch.problem.state import State

_FILE_KEYS = (
    "positions",
    "element",
    "patterns",
    "near_fields",
    "touchstone",
    "points",
    "shape",
    "amplitudes",
    "matrix",
    "fixed",
    "geojson",
    "borders",
    "states",
)
PROBLEM_FILE = "problem.toml"  # in a run folder
Functions = PatternFunction | Sequence[PatternFunction]
_FAR_UNDER = 1e-3
_YIELD_TRIALS = 10_000, 10_000, 2_000  # by the axes of the domain
_LEAST_FAILURES, _USUAL_FAILURES = 10, 100  # among the trials, at min_yield


def load_problem(path_or_name: str | os.PathLike[str], *, patterns: Functions = ()) -> Problem:
    """Reads a TOML problem file, or the built-in problem of that name if there is no such file.

    A run folder stands for its own copy of the problem.

    Args:
        patterns: For the problem.toml of a run whose patterns came from a function: that function, or a list with it.

    Raises:
        InputError: The file, or one that it names, is missing or wrong. The message says where and why.

    Example:
        >>> phasesearch.load_problem("flat-20").array.positions_wavelengths.shape
        (20, 3)

    Method:
        docs/problem-file.md gives every key, with its unit.
    """
    label = os.fspath(path_or_name)
    path = Path(label)
    if not os.path.isfile(label) and label in packaged_names():
        path = builtin_path(label)
    elif os.path.isfile(path / PROBLEM_FILE):
        path /= PROBLEM_FILE
    elif not os.path.exists(label) and path.name == label:
        files = [file.name for file in Path().glob("*.toml")][:20]
        hint = nearest_hint(label, files + builtin_names())
        raise InputError(f"{label}: there is no such file or built-in problem; {hint}")
    text = read_text(path, MAX_PROBLEM_BYTES)
    with at(label):
        tables = parse_toml(text)
        stated = tables["array"].get("patterns") if isinstance(tables.get("array"), dict) else None
        if not (names_function(stated) and patterns):
            return _build(tables, path.stem, path.parent, path)
        for function in patterns if isinstance(patterns, Sequence) else [patterns]:
            with suppress(InputError):
                problem = _build(tables, path.stem, path.parent, path, function)
                if problem.source and problem.source.document["array"]["patterns"] == stated:
                    return problem
        raise InputError("patterns= is not the function that the run had: its fields differ")


def build_problem(*, name: str = "problem", folder: str | os.PathLike[str] = ".", **tables: Any) -> Problem:
    """Builds a problem from the problem file's tables, as dicts and lists. NumPy arrays may stand for lists.

    The array's `patterns` may be a function from unit vectors (M, 3) and a frequency in Hz (None if the problem
    states none) to complex fields (M, N), which include the phase of each port's position. It is called all round
    the array, and gives NaN where the field is unknown. Or `patterns` may be a dict of `theta_deg`, `phi_deg`, and
    either `field` or both `e_theta` and `e_phi`, shaped (port, theta, phi).

    Give a table as that dict, so that it is interpolated. A function that looks up the nearest sample has the figures
    of its steps, draws a warning, and is slow to verify in two angles. Under about one sample a lobe, it is refused.

    Args:
        name: What reports and run folders call it.
        folder: Where the files that it names are looked for.

    Raises:
        InputError: A table or key is wrong. The message says which and why.

    Example:
        >>> def patterns(directions, frequency_hz):
        ...     return np.exp(2j * np.pi * directions[:, :1] * np.arange(8) / 2)
        >>> problem = phasesearch.build_problem(array={"patterns": patterns}, coverage=[{"theta_deg": [0, 0]}])
        >>> round(phasesearch.check(problem, np.ones(8)).gain_db, 2)
        9.03

    Method:
        docs/problem-file.md gives every key, with its unit.
    """
    tables, patterns = taken_out(tables)
    return _build(tables, str(name), Path(folder), None, patterns)


def as_problem(problem: object) -> Problem:
    """What the public functions take: a Problem, the path of a problem file, or a built-in name."""
    if isinstance(problem, Problem):
        return problem
    if not isinstance(problem, str | os.PathLike):
        raise InputError(f"problem must be a Problem, a path or a built-in name, not {type(problem).__name__}")
    return load_problem(problem if isinstance(problem, str) else Path(problem))


def portable_copy(problem: Problem) -> tuple[str, dict[str, Path | bytes]]:
    """TOML text whose paths work from another folder, and the files to copy there, by relative name.

    A large input, or one that names further files, is not copied: the text gives its absolute path.
    """
    import tomli_w

    if (source := problem.source) is None:
        raise InputError("this problem has no tables to write; make it with load_problem or build_problem")
    document = deepcopy(source.document)
    copies: dict[str, Path | bytes] = {}
    slots = [(table, key) for table, key in _file_slots(document) if key != "patterns" or source.patterns is None]
    if isinstance(source.patterns, bytes):
        document["array"]["patterns"] = f"inputs/{ARRAYS_NAME}"
        copies[f"inputs/{ARRAYS_NAME}"] = source.patterns
    named = {_absolute(source.folder / name) for table, key in slots for name in _names(table[key])}
    for table, key in slots:
        paths = [_absolute(source.folder / name) for name in _names(table[key])]
        if key != "patterns" and paths[0] not in source.input_files:
            continue  # a word such as "cosine"
        whole = key != "patterns" or (named >= set(source.input_files) >= set(paths))
        if whole and all(map(Path.is_file, paths)) and sum(path.stat().st_size for path in paths) <= MAX_COPIED_BYTES:
            moved = [_copy_name(path, copies) for path in paths]
        else:
            folder = Path(glob.escape(str(source.folder)))
            pairs = zip(_names(table[key]), paths, strict=True)
            moved = [str(path if path.exists() or not glob.has_magic(name) else folder / name) for name, path in pairs]
        table[key] = moved[0] if isinstance(table[key], str) else moved
    return tomli_w.dumps(document), copies


def _build(tables: dict[str, Any], name: str, folder: Path, path: Path | None, patterns: Any = None) -> Problem:
    tables = plain(tables)
    document, inputs = validate(tables), Inputs(folder, patterns=patterns)
    for own, key in _file_slots(tables):
        if (names := [with_slashes(each, folder) for each in _names(own[key])]) != _names(own[key]):
            own[key] = names[0] if isinstance(own[key], str) else names
            document = validate(tables)
    table, band_hz = document.array, sorted(set(document.band.frequencies_hz)) if document.band else []
    with at("[array]"):
        if band_hz and table.near_fields:
            raise InputError("near_fields hold one frequency, so they cannot serve [band] frequencies_hz")
        if band_hz and band_hz[-1] < _FAR_UNDER * (table.frequency_hz or 0):
            raise InputError("frequency_hz is over a thousand times those of [band]; give both in hertz, such as 12e9")
        borrowed = (
            table.model_copy(update={"frequency_hz": band_hz[-1]}) if band_hz and not table.frequency_hz else table
        )
        layout, lengths = read_geometry(borrowed, inputs, bool(band_hz))
        if borrowed is not table and lengths.unit == "wavelengths" and (layout or not table.patterns):
            raise InputError(
                "lengths in wavelengths need frequency_hz beside a [band], to say which wavelength is meant"
            )
    stated = stated_beams(tables, document)
    if len(stated) == 1 and document.beam:
        tables = stated[0].tables
    masks, all_limits = _masks_and_limits(stated, inputs, lengths)
    mask = masks[0]
    built = []
    for hz in band_hz or [0.0]:
        with at(f"[band]: frequencies_hz has {hz:g}: [array]" if hz else "[array]"):
            built.append((hz, *build_array(table, layout, lengths, mask.domain.plane_phi_deg, inputs, hz or None)))
    array, has_networks = built[-1][1], all(network for *_, network in built)  # for all of a band, or none of it
    if isinstance(sites := array.components[0].array, FunctionArray):
        tables["array"]["patterns"] = function_name(sites.fingerprint)
    with at("[feed]"):
        wiring = build_feed(document.feed, table, array, lengths, inputs, document.hardware) if document.feed else None
        wiring = thinned(wiring, document, array)
    with at("[control]"):
        control = build_control(document.control, mask, lengths)
    states = []
    for hz, each, network in built:
        each.enabled = wiring.driven if wiring else array.enabled
        if hz and wiring and wiring.delays:
            each, network = wiring.delays.behind(each, network, hz)
        states.append(
            State(
                array=each,
                mask=mask,
                limits=all_limits[0],
                wiring=wiring,
                network=network if has_networks else None,
                frequency_hz=hz or None,
                stretch=lengths.stretch(hz),
                amplifier_dbw=table.amplifier_dbw,
            )
        )
    stated_hz = band_hz or ([table.frequency_hz] if table.frequency_hz else [])
    hardware = document.hardware and build_hardware(document.hardware, inputs, states[-1].feed, stated_hz)
    is_in_dbi = mask.domain.is_far and _has_absolute_scale(table, masks, inputs)
    problem = Problem(
        states=tuple(states),
        name=name,
        goal=document.goal if any(each.shaped for each in masks) or document.given("goal") else "coverage",
        control=control,
        hardware=hardware,
        tolerances=None if document.tolerances is None else _tolerances(document.tolerances, mask),
        source=Source(
            document=tables,
            folder=_absolute(folder),
            path=None if path is None else _absolute(path),
            input_files=tuple(dict.fromkeys(map(_absolute, inputs.files))),
            patterns=patterns,
        ),
        warnings=tuple(dict.fromkeys(inputs.warnings)),
        gain_scale=_gain_scale(
            [STATED_GAIN if each == UNSCALED and table.patterns_are_gain else each for each in inputs.scales], band_hz
        ),
        is_in_dbi=is_in_dbi,
        length_unit=(lengths.unit, lengths.wavelengths_per()),
    )
    if len(stated) > 1 or (document.book and document.book.beams > 1):
        pairs = zip(masks, all_limits, strict=True)
        by_beam = [tuple(replace(each, mask=own, limits=limits) for each in states) for own, limits in pairs]
        return _beam_set(problem, document, stated, by_beam)
    check_problem(problem)
    return problem


def _masks_and_limits(stated: list[StatedBeam], inputs: Inputs, lengths: Lengths) -> tuple[list[Mask], list[Limits]]:
    """Those of each beam. A warning names the first beam that gives it."""
    masks, all_limits, said = [], [], set()
    for beam in stated:
        known = len(inputs.warnings)
        with at(beam.place) if len(stated) > 1 else nullcontext():
            document = validate(beam.tables)
            masks.append(mask := build_mask(document, inputs, lengths))
            if type(mask.domain) is not type(masks[0].domain):
                raise InputError(
                    f'its regions are in {mask.domain.words}, and those of "{stated[0].name}" in '
                    f"{masks[0].domain.words}; all beams must be on the same cut, or all in two angles"
                )
        if len(stated) > 1:
            new = [text for text in inputs.warnings[known:] if text not in said]
            inputs.warnings[known:] = [f"{beam.place}: {text}" for text in new]
            said.update(new)
        limits = Limits(**document.limits.model_dump())
        if any(each.half_width for each in mask.shaped) and limits.max_ripple_db is None:
            limits = replace(limits, max_ripple_db=1.0)  # at which the band just fills the space between two curves
        all_limits.append(limits)
    return masks, all_limits


def _beam_set(first: Problem, document: Document, stated: list[StatedBeam], states: list[tuple[State, ...]]) -> BeamSet:
    """From the problem of the `first` beam, and each stated beam's `states`."""
    assert first.source
    beams = [
        Beam(
            name=beam.name,
            states=own if beam.leader is None else tuple(map(_with_any_phases, own)),
            tie=build_tie(stated, index, own[-1]),
            source=replace(first.source, document=beam.tables),
        )
        for index, (beam, own) in enumerate(zip(stated, states, strict=True))
    ]
    problem = BeamSet(
        **{each.name: getattr(first, each.name) for each in fields(first)},
        beams=[replace(beams[0], name=str(n + 1)) for n in range(document.book.beams)] if document.book else beams,
        is_book=bool(document.book),
        shares_amplitudes=bool(document.feed and document.feed.shared),
    )
    if not problem.has_figure_of(problem.aim) and problem.aim.is_ripple:
        check_problem(first)
    for beam, own in zip(stated, problem.each_beam, strict=False):
        with at(beam.place) if len(stated) > 1 else nullcontext():
            check_problem(own)
    check_set(problem)
    return problem


def _with_any_phases(state: State) -> State:
    """Equal phases are those of a beam before it is flipped or steered."""
    if not (state.wiring and state.wiring.thinning):
        return state
    return replace(state, wiring=replace(state.wiring, thinning=replace(state.wiring.thinning, has_equal_phases=False)))


def _has_absolute_scale(table: ArrayTable, masks: list[Mask], inputs: Inputs) -> bool:
    """Under an absolute ceiling, an element model with no stated gain has its default of 0 dBi."""
    if table.patterns_are_gain and not (inputs.scales or table.patterns):
        raise InputError("[array]: patterns_are_gain is for patterns or an element's file; give element_gain_dbi")
    if stated_gain_dbi(table) is not None or table.patterns_are_gain:
        return True
    if inputs.scales or table.patterns:
        return bool(inputs.scales) and UNSCALED not in inputs.scales
    is_needed = any(each.is_absolute for mask in masks for each in mask.references)
    if is_needed and table.element != "isotropic":
        inputs.warnings.append(
            "[array] has no element_gain_dbi, so the absolute ceilings take the element's peak gain as 0 dBi; state it"
        )
    return is_needed


def _gain_scale(scales: list[str], band_hz: list[float]) -> str | None:
    if len(set(scales)) < 2:
        return next(iter(scales), None)
    return " ".join(f"At {hz:.9g} Hz: {words}" for hz, words in zip(band_hz, scales, strict=True))


def read_hardware(keys: dict[str, Any]) -> Hardware:
    """The keys of a [hardware] table alone, with the checks that a problem file's would have on their ranges."""
    table = validate({"array": {}, "hardware": plain(keys)}).hardware
    return ideal_hardware(table) if table else Hardware()


def _absolute(path: Path) -> Path:
    """Links in the folder are followed, but the file keeps the name that the user gave it."""
    return path.parent.resolve() / path.name if path.name not in ("", "..") else path.resolve()


def _file_slots(tables: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Each table and key of a valid problem that may name files."""
    holders = tables, *tables.get("beam", [])
    regions = [table for holder in holders for name in REGION_TABLES for table in holder.get(name, [])]
    owners = [tables["array"], tables.get("feed", {}), tables.get("view", {}), tables.get("hardware", {}), *regions]
    return [(table, key) for table in owners for key in _FILE_KEYS if _names(table.get(key))]


def _names(value: Any) -> list[str]:
    """The file names that a key's value may be."""
    values = value if isinstance(value, list) else [value]
    return values if all(isinstance(item, str) for item in values) else []


def _copy_name(path: Path, copies: dict[str, Path | bytes]) -> str:
    """A free name for a copy. It keeps the file's own name, from which some readers take a port or a frequency."""
    name, number = f"inputs/{path.name}", 1
    while copies.setdefault(name, path) != path:
        number += 1
        name = f"inputs/{number}/{path.name}"
    return name


def _tolerances(table: TolerancesTable, mask: Mask) -> Tolerances:
    """A yield that is a limit needs enough failures to be counted, so by default it gets more trials."""
    tolerances = Tolerances(**table.model_dump())
    if table.min_yield is None:
        return tolerances
    if not any(table.model_dump(exclude={"trials", "min_yield"}).values()):
        raise InputError(
            "[tolerances]: min_yield needs errors; add amplitude_rms_db, phase_rms_deg or failure_probability"
        )
    per_failure = 1 / (1 - table.min_yield)
    if not table.given("trials"):
        wanted = max(_YIELD_TRIALS[mask.domain.axes], round(_USUAL_FAILURES * per_failure))
        tolerances = replace(tolerances, trials=min(wanted, MAX_TRIALS))
    if tolerances.trials < (least := round(_LEAST_FAILURES * per_failure)):
        raise InputError(
            f"[tolerances]: {tolerances.trials:,} trials cannot confirm min_yield = {table.min_yield:g}; that takes at "
            f"least {least:,}"
        )
    return tolerances
