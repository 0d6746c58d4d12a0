"""A whole Touchstone file as single-ended S-parameters with their reference impedances."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_ELEMENTS
from phasesearch.files.patterns.endings import MID_NUMBER, ends_in_mid_number
from phasesearch.files.patterns.lines import first_lines
from phasesearch.files.patterns.pattern import LARGEST_NUMBER
from phasesearch.files.touchstone import comments, modes
from phasesearch.files.touchstone.matrices import read_matrices
from phasesearch.files.touchstone.sections import Sections, is_telling_option_line, split_sections

_PORTS_IN_NAME = re.compile(r"\.[ghsyz](\d{1,9})p(\.gz|\.xz)?$", re.IGNORECASE)
_USUAL_OHM = 50.0
_NEARLY_REAL = 0.01  # With a smaller share of reactance in the references, the kinds of wave hardly differ.
_SIGNS = {"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}  # A row gives a port's voltage (1), or its current (-1).


@dataclass(frozen=True, eq=False)
class Sweep:
    """`scattering` (F, P, P) and `impedance_ohm` (F, P) in the file's port order."""

    frequencies_hz: list[float]
    scattering: np.ndarray
    impedance_ohm: np.ndarray
    port_names: tuple[str, ...] | None
    has_power_waves: bool
    warnings: tuple[str, ...]


def recognises(head: str, path: Path) -> bool:
    """By the ending of its name, or else by an option line that says something."""
    first = first_lines(head, 1, ("!",))[0].partition("!")[0].lower()
    return first.startswith("[version]") or bool(_PORTS_IN_NAME.search(path.name)) or is_telling_option_line(first)


def read_sweep(text: str, path: Path, likely_ports: int | None = None) -> Sweep:
    """`likely_ports` stands in where neither the file's name nor its content gives the number of ports."""
    sections = split_sections(text, path)
    options, is_version_2, ports = sections.options, _is_version_2(sections), _port_count(sections, likely_ports)
    frequencies_hz, matrices, starts = read_matrices(sections, ports, is_version_2)
    if ends_in_mid_number(text):
        raise sections.error(sections.last_line, MID_NUMBER)

    warnings: list[str] = []
    listed_ohm = comments.port_impedances_ohm(sections, ports, starts, warnings)
    stated_ohm = _stated_references_ohm(sections, ports)
    if listed_ohm is None and stated_ohm is None and (options.has_bare_r or comments.denies_renormalising(sections)):
        warnings.append(f"{path}: gives no reference impedance, so {_USUAL_OHM:g} ohm is assumed; put its own after R")
    known_ohm = next(each for each in (listed_ohm, stated_ohm, _USUAL_OHM) if each is not None)
    impedance_ohm = np.broadcast_to(known_ohm, matrices.shape[:2]).astype(complex)
    waves = comments.stated_waves(sections) or _assumed_waves(sections, impedance_ohm, listed_ohm is not None, warnings)

    if modes.KEYWORD not in sections.keywords:
        comments.check_single_ended(sections)
    elif listed_ohm is not None and not np.allclose(listed_ohm, listed_ohm[:, :1]):
        cause = "the port impedances in the comments may be those of the modes or of the ports; renormalise the export"
        raise sections.keyword_error(modes.KEYWORD, cause)
    else:
        matrices = modes.single_ended(matrices, impedance_ohm, sections)
    if options.kind != "s":
        ones = np.ones(impedance_ohm.shape)
        if is_version_2:
            matrices = _scattering(matrices, ones, impedance_ohm, waves, sections)
        elif stated_ohm is None:  # Each port is normalised to its own reference, whatever that is.
            matrices = _scattering(matrices, ones, ones, waves, sections)
        else:
            matrices = _scattering(matrices, ones * stated_ohm, impedance_ohm, waves, sections)
    names = comments.port_names(sections, ports)
    return Sweep(frequencies_hz.tolist(), matrices, impedance_ohm, names, waves == "power", tuple(warnings))


def _is_version_2(sections: Sections) -> bool:
    line, version = sections.keywords.get("version", [(1, "1")])[0]
    if not re.fullmatch(r"[12](\.\d+)?", version):
        raise sections.error(line, f"version {version[:20]!r} is not read; export version 1 or 2")
    if version[0] == "1" and (keyword := next((name for name in sections.keywords if name not in ("", "version")), "")):
        raise sections.keyword_error(keyword, "a file with keywords must open with [Version] 2.0")
    return version[0] == "2"


def _port_count(sections: Sections, likely_ports: int | None) -> int:
    named = _PORTS_IN_NAME.search(sections.path.name)
    ports = sections.count("number of ports") or (int(named[1]) if named else likely_ports)
    if not ports or ports > MAX_ELEMENTS:
        raise InputError(
            f"{sections.path}: cannot tell the number of ports; the name must end in .sNp, with N up to "
            f"{MAX_ELEMENTS:,}"
        )
    if sections.options.kind in "gh" and ports != 2:
        raise sections.error(sections.options.line, f"G and H parameters are for two ports, but the file has {ports}")
    return ports


def _stated_references_ohm(sections: Sections, ports: int) -> np.ndarray | None:
    """Those under [Reference], or else those after R: one for all ports, or one for each."""
    line, values = sections.options.line, list(sections.options.resistance_ohm)
    if rows := sections.keywords.get("reference"):
        line, values = rows[0].line, [value for row in rows for value in sections.numbers(row)]
    elif not values:
        return None
    if len(values) not in (1, ports) or not (np.abs(values) < LARGEST_NUMBER).all():
        raise sections.error(line, f"expected one finite reference impedance, or one for each of the {ports} ports")
    return np.array(values)


def _assumed_waves(sections: Sections, impedance_ohm: np.ndarray, is_listed: bool, warnings: list[str]) -> str:
    """HFSS lists its ports' impedances with S-parameters of travelling waves. Circuit simulators use power waves."""
    waves, words = ("travel", "travelling") if is_listed else ("power", "power")
    if (np.abs(impedance_ohm.imag) > _NEARLY_REAL * impedance_ohm.real).any():
        warnings.append(
            f"{sections.path}: has complex reference impedances and does not define its waves, so {words} waves are "
            "assumed; renormalise the export, or add a comment such as '! S-parameter uses the power definition'"
        )
    return waves


def _scattering(
    matrices: np.ndarray, unit_ohm: np.ndarray, impedance_ohm: np.ndarray, waves: str, sections: Sections
) -> np.ndarray:
    """S (F, P, P) from Z, Y, H or G that is normalised to `unit_ohm` (F, P)."""
    if not ((impedance_ohm.real > 0) & (unit_ohm.real > 0)).all():
        raise sections.error(sections.options.line, "a port's reference impedance is not positive")
    gives_voltage = np.array(_SIGNS[sections.options.kind])[:, None] > 0
    identity, root, reference = np.eye(matrices.shape[1]), np.sqrt(unit_ohm)[..., None], impedance_ohm[..., None]
    # Column k holds every port's voltage or current when the k-th independent quantity is 1.
    volts, amperes = (
        np.where(gives_voltage, matrices, identity) * root,
        np.where(gives_voltage, identity, matrices) / root,
    )
    scale = {"power": reference.real**-0.5, "pseudo": reference.real**0.5 / abs(reference), "travel": reference**-0.5}
    incident = scale[waves] * (volts + reference * amperes)
    reflected = scale[waves] * (volts - (reference.conj() if waves == "power" else reference) * amperes)
    try:
        scattering = np.linalg.solve(incident.swapaxes(1, 2), reflected.swapaxes(1, 2)).swapaxes(1, 2)
    except np.linalg.LinAlgError:
        scattering = np.array(np.nan)
    if not np.isfinite(scattering).all():
        raise InputError(f"{sections.path}: a matrix has no S-parameters, as a port's impedance cancels its reference")
    return scattering
