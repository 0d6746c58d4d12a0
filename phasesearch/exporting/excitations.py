"""Writes excitations in the forms that other tools read.

The HFSS tables' units, port names and phase convention follow Ansys's PyAEDT 1.9.0 (`Hfss.edit_sources` and
`FfdSolutionData`) and the Ansys 2024 R2 help. The heading `Source,Magnitude,Phase` rests only on public scripts by HFSS
users. A name that a spreadsheet would take for a formula gets a warning, and one that could run as one is refused.
The note on MATLAB rests on MathWorks' formula for `phased.ArrayGain` and on an answer at MATLAB Central.
"""

import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.excitations import amplitude_and_phase_deg, at_peak
from phasesearch.errors import InputError
from phasesearch.files.tables.cells import safe_cell
from phasesearch.problem.definition import Problem

FORMATS = ("npz", "mat", "hfss", "hfss-terminal", "positions")
MATLAB_NOTE = (
    "MATLAB's Phased Array System Toolbox applies the conjugate of the Weights that pattern and phased.ArrayGain are "
    "given, so pass them conj(weights); phased.Radiator takes weights as they are"
)
_LIVE_FORMULA = re.compile(r"^\s*=|[|!]|[A-Za-z]\w*\(")  # what can call a function, or reach outside the sheet


def export_excitations(problem: Problem, designs: Sequence[np.ndarray], to: str, path: Path | str) -> list[str]:
    """Writes exactly its `export_paths`, and returns what its user must be told.

    "npz" and "mat" hold every design (each complex (N,) or (beams, N)); the others hold the first.
    """
    if to not in FORMATS:
        raise InputError(f"excitations can be exported to {', '.join(FORMATS)}, not {to!r}")
    content, warnings = io.BytesIO(), []
    if to.startswith("hfss"):
        warnings += _formula_warnings(_port_names(problem))
        warnings += ["choose Incident Voltage in Edit Sources before you load it"] * (to == "hfss-terminal")
        places = export_paths(problem, to, path)
        for own, weights, place in zip(problem.each_beam, np.atleast_2d(designs[0]), places, strict=True):
            write_export(place, hfss_sources(own, weights, is_terminal=to != "hfss").encode())
        return warnings
    if to == "positions":
        content.write(positions_csv(problem, designs[0]).encode())
    elif to == "npz":
        np.savez(content, **_arrays(problem, designs))
    else:
        from scipy.io import savemat

        arrays = _arrays(problem, designs)
        # A cell array, as MATLAB would pad a character matrix with spaces.
        arrays |= {key: each.astype(object) for key, each in arrays.items() if key.endswith("_names")}
        arrays["note"] = MATLAB_NOTE
        savemat(content, arrays, oned_as="column")
        warnings.append(MATLAB_NOTE)
    write_export(path, content.getvalue())
    return warnings


def export_paths(problem: Problem, to: str, path: Path | str) -> list[Path]:
    """That path; or for HFSS, if there are several beams, one with each beam's number."""
    path, count = Path(path), len(problem.beam_names) * to.startswith("hfss")
    return [path.with_stem(f"{path.stem}-{n:0{max(2, len(str(count)))}d}") for n in range(1, count + 1)] or [path]


def write_export(path: Path | str, content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def hfss_sources(problem: Problem, weights: np.ndarray, is_terminal: bool = False) -> str:
    """The Edit Sources table. A mode's magnitude is its incident power, and a terminal's its incident voltage."""
    if is_terminal and problem.network is not None:  # A wave of given power has more voltage on a higher impedance.
        resistance_ohm = problem.network.impedance_ohm.real
        weights = weights * np.sqrt(resistance_ohm / resistance_ohm.max())
    lines, weights = ["Source,Magnitude,Phase"], weights if problem.feed.keeps_scale else at_peak(weights)
    for name, amplitude, phase_deg in zip(_port_names(problem), *amplitude_and_phase_deg(weights), strict=True):
        has_mode = name.rpartition(":")[2].isdigit() and ":" in name
        cell = name if is_terminal or has_mode else f"{name}:1"
        if set(cell) & set(',"\r\n'):
            cell = '"' + cell.replace('"', '""') + '"'
        magnitude = f"{amplitude:.10g}V" if is_terminal else f"{amplitude**2:.10g}W"
        lines.append(f"{cell},{magnitude},{phase_deg:.10g}deg")
    return "\n".join(lines) + "\n"


def positions_csv(problem: Problem, weights: np.ndarray) -> str:
    """The sites with an element that is on in any beam, in the problem's unit of length, with any normals."""
    sites, (unit, wavelengths) = problem.array.components[0].array, problem.length_unit
    is_on = np.reshape(weights != 0, (-1, sites.count)).any(axis=0)
    headings, values = (
        [f"{axis}_{unit}" for axis in "xyz"],
        sites.positions_wavelengths / problem.state.stretch / wavelengths,
    )
    if isinstance(sites, ModelArray) and sites.frames is not None:
        headings, values = [*headings, "nx", "ny", "nz"], np.column_stack([values, sites.frames[..., 2]])
    rows = (
        ",".join([str(site + 1), *(f"{each + 0.0:.12g}" for each in values[site])]) for site in np.flatnonzero(is_on)
    )
    return "\n".join([",".join(["element", *headings]), *rows]) + "\n"


def _formula_warnings(names: Sequence[str]) -> list[str]:
    """HFSS finds a source by its exact name, so a name cannot be escaped as it is in a table for spreadsheets."""
    formulas = [name for name in names if safe_cell(name) != name]
    if live := next(filter(_LIVE_FORMULA.search, formulas), None):
        raise InputError(
            f"the port name {live[:40]!r} would run as a formula if the table were opened in a spreadsheet, and HFSS "
            "needs it unchanged; rename the port"
        )
    return [
        f"a spreadsheet would take the port name {name[:40]!r} for a formula, so edit this table only as text"
        for name in formulas[:1]
    ]


def _port_names(problem: Problem) -> tuple[str, ...]:
    """HFSS numbers the ports that nobody named."""
    return problem.array.port_names or tuple(str(number + 1) for number in range(problem.array.count))


def _arrays(problem: Problem, designs: Sequence[np.ndarray]) -> dict:
    return {
        "weights": np.asarray(designs[0], complex),
        "solutions": np.array(designs, complex),
        "positions_wavelengths": problem.array.positions_wavelengths / problem.state.stretch,
        "enabled": problem.array.enabled,
        "port_names": np.array(_port_names(problem)),
        **({"beam_names": np.array(problem.beam_names)} if problem.beam_names else {}),
    }
