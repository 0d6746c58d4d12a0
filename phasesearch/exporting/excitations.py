"""Writes excitations in the forms that other tools read."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from phasesearch.antenna.excitations import amplitude_and_phase_deg
from phasesearch.errors import InputError
from phasesearch.files.tables.cells import safe_cell
from phasesearch.problem.definition import Problem

FORMATS = ("npz", "mat", "hfss", "hfss-terminal")


def export_excitations(problem: Problem, designs: Sequence[np.ndarray], to: str, path: Path | str) -> None:
    """Writes exactly `path`. "npz" and "mat" hold every design (each complex (N,)); the others hold the first."""
    if to not in FORMATS:
        raise InputError(f"excitations can be exported to {', '.join(FORMATS)}, not {to!r}")
    content = io.BytesIO()
    if to.startswith("hfss"):
        content.write(hfss_sources(problem, designs[0], is_terminal=to != "hfss").encode())
    elif to == "npz":
        np.savez(content, **_arrays(problem, designs))
    else:
        from scipy.io import savemat

        arrays = _arrays(problem, designs)
        # A cell array, as MATLAB would pad a character matrix with spaces.
        savemat(content, arrays | {"port_names": arrays["port_names"].astype(object)}, oned_as="column")
    write_export(path, content.getvalue())


def write_export(path: Path | str, content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def hfss_sources(problem: Problem, weights: np.ndarray, is_terminal: bool = False) -> str:
    """The Edit Sources table. A mode's magnitude is its incident power, and a terminal's its incident voltage."""
    if is_terminal and problem.network is not None:  # A wave of given power has more voltage on a higher impedance.
        weights = weights * np.sqrt(problem.network.impedance_ohm.real)
    lines = ["Source,Magnitude,Phase"]
    for name, amplitude, phase_deg in zip(_port_names(problem), *amplitude_and_phase_deg(weights), strict=True):
        has_mode = name.rpartition(":")[2].isdigit() and ":" in name
        cell = safe_cell(name if is_terminal or has_mode else f"{name}:1")
        if set(cell) & set(',"\r\n'):
            cell = '"' + cell.replace('"', '""') + '"'
        magnitude = f"{amplitude:.10g}V" if is_terminal else f"{amplitude**2:.10g}W"
        lines.append(f"{cell},{magnitude},{phase_deg:.10g}deg")
    return "\n".join(lines) + "\n"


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
    }
