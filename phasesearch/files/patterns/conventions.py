"""Settles what a pattern file does not state, and warns where the data contradict a setting."""

import numpy as np

from phasesearch.antenna.arrays import cut_directions, in_chunks
from phasesearch.antenna.tabulated.field import FieldTable
from phasesearch.antenna.tabulated.grid import turn_deg
from phasesearch.antenna.tabulated.phase import PhaseSurvey
from phasesearch.antenna.tabulated.polarization import CROSS, PAIRS
from phasesearch.errors import InputError
from phasesearch.files.patterns.sources import Ports

_ROUGH = 0.6  # a change of about 35 degrees in phase, or 60% in size, from one sample to the next


def scale_warnings(ports: Ports, incident_power_w: float | None) -> list[str]:
    quantity, warnings = ports.sources[0][0].quantity, []
    if quantity == "directivity" and len(ports.sources) > 1:
        warnings.append(
            f"{ports.label}: directivity is normalised port by port, so the ports' relative strengths are lost; "
            "export fields or realised gain"
        )
    if quantity != "volts" and incident_power_w is not None:
        warnings.append(f"{ports.label}: is not in volts, so incident_power_w is not used")
    return warnings


def check_content(ports: Ports, values: np.ndarray, needs_phase: bool) -> None:
    """Refuses a silent port, and patterns that have no phase where they need one."""
    if len(silent := np.flatnonzero(~values.any(axis=(0, 1, 2)))):
        file, pattern = ports.sources[silent[0]]
        raise InputError(f"{pattern.place(file.path)}: the field of port {silent[0] + 1} is zero everywhere")
    if len(ports.sources) > 1 and all(
        not pattern.values.imag.any() and pattern.values.real.min() >= 0 for _, pattern in ports.sources
    ):
        text = f"{ports.label}: every phase is zero, so the patterns hold sizes only"
        if needs_phase:
            raise InputError(f'{text}; export complex fields, or give positions and phase_origin = "element"')
        ports.warnings.append(f"{text}, and what coupling does to the phase is missing")


def origin_warnings(
    label: str, survey: PhaseSurvey, phase_origin: str, positions: np.ndarray | None, count: int
) -> list[str]:
    """The ports of an array look alike once each is referred to its own position, and not before."""
    if count < 2:
        return []
    as_stored = survey.likeness(np.zeros((count, 3)))
    if positions is None:
        centres = survey.centres(np.zeros((count, 3)))
        if as_stored > 0.7 and np.ptp(centres, axis=0).max() < 0.1 * count**0.5:
            return [
                f"{label}: all ports seem to radiate from one point, as if each pattern were referred to its own "
                'element; if so, give the positions (or the HFSS index) and set phase_origin = "element"'
            ]
        return []
    likeness = {"element": as_stored, "common": survey.likeness(positions), "reversed": survey.likeness(-positions)}
    best = max(likeness, key=likeness.__getitem__)
    if likeness[best] < 1.15 * likeness[phase_origin] + 0.03:
        return []
    evidence = f"(the ports' patterns then agree to {likeness[best]:.2f}, against {likeness[phase_origin]:.2f})"
    if best == "reversed":
        return [
            f"{label}: the phases fit the opposite of the positions {evidence}; check the order of the ports, "
            "and that the patterns use exp(+j omega t)"
        ]
    return [f'{label}: phase_origin is "{phase_origin}", but the data look like "{best}" {evidence}']


def coarseness_warnings(label: str, table: FieldTable, roughness: np.ndarray, cut_phi_deg: float | None) -> list[str]:
    """Coupling puts ripples on each pattern that are as narrow as the whole array's lobes."""
    steps_rad = table.grid.steps_rad()
    on_meridian = (
        cut_phi_deg is not None
        and table.frame is None
        and turn_deg(2 * (table.grid.axes[1] - cut_phi_deg)).min() < 1e-4
    )
    step_deg = np.degrees(steps_rad[0] if on_meridian else max(steps_rad))
    needed_deg = np.degrees(1 / (4 * table.radius_wavelengths + 1e-9))
    if step_deg > needed_deg:
        return [
            f"{label}: a step of {step_deg:.3g} deg is too coarse for an array {2 * table.radius_wavelengths:.3g} "
            f"wavelengths across; export in steps of {needed_deg:.2g} deg or less"
        ]
    if roughness.max() > _ROUGH:
        return [
            f"{label}: the pattern of port {roughness.argmax() + 1} changes by {roughness.max():.0%} from one sample "
            "to the next, so the grid is too coarse to interpolate; export a finer one"
        ]
    return []


def choose_polarization(
    ports: Ports, table: FieldTable, nodes: np.ndarray, wanted: str | None, cut_phi_deg: float | None
) -> str | None:
    """The polarisation to shape; None for scalar patterns."""
    pattern = ports.sources[0][1]
    if pattern.values.shape[1] == 1:
        if wanted is not None:
            ports.warnings.append(f"{ports.label}: holds one scalar field, so polarization is not used")
        return None
    if pattern.only is not None:
        if wanted not in (None, pattern.only):
            raise InputError(f'{ports.label}: holds only the polarization "{pattern.only}"; export both components')
        return pattern.only
    directions = _survey_directions(table, nodes, cut_phi_deg)

    def power(name: str) -> float:
        return in_chunks(
            lambda part: (np.abs(table.fields(part, name)) ** 2).sum(axis=1), directions, table.count
        ).sum()

    powers = {name: power(name) for pair in PAIRS for name in pair if wanted in (None, *pair)}
    strongest = next((name for name in powers if powers[name] >= 0.999 * max(powers.values())), "theta")
    share = powers[wanted or strongest] / (powers[strongest] + powers[CROSS[strongest]] + 1e-300)
    if wanted is None:
        ports.warnings.append(
            f'{ports.label}: polarization is not set, so the strongest is shaped: "{strongest}", with {share:.0%} '
            "of the power"
        )
    elif share < 0.1 and powers[strongest] > 0:
        text = f'{ports.label}: polarization = "{wanted}" carries {share:.1%} of the power; "{strongest}" has the rest'
        if share < 1e-12:
            raise InputError(text)
        ports.warnings.append(text)
    return wanted or strongest


def _survey_directions(table: FieldTable, nodes: np.ndarray, cut_phi_deg: float | None) -> np.ndarray:
    """A few hundred sampled directions where the mask may lie."""
    nodes = nodes.reshape(-1, 3)
    front = nodes[nodes[:, 2] >= 0]
    cut = nodes[:0] if cut_phi_deg is None else cut_directions(np.linspace(-1, 1, 101), cut_phi_deg)
    for directions in (cut, front, nodes):
        some = directions[np.random.default_rng(0).permutation(len(directions))[:500]]
        if len(covered := some[table.covers(some)]):
            break
    return covered
