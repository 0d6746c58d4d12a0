"""What TICRA GRASP's cuts and grids share: their components."""

import numpy as np

from phasesearch.antenna.tabulated.grid import SAME_ANGLE_DEG, turn_deg
from phasesearch.antenna.tabulated.polarization import from_circular, from_ludwig3
from phasesearch.errors import InputError
from phasesearch.files.patterns.lines import Lines

BASES = {1: "theta, phi", 2: "rhcp, lhcp", 3: "ludwig3-x, ludwig3-y"}
_MOST_RADIAL = 0.02  # of the strongest field, in a far field


def check_components(basis: float, components: float, lines: Lines) -> None:
    """ICOMP and NCOMP, from the last line."""
    if components not in (2, 3):
        raise lines.error(f"NCOMP is {components:g}, where 2 or 3 is expected", -1)
    if basis not in BASES:
        raise lines.error(f"ICOMP {basis:g} is not a field with its phase; export theta_phi, circular or linear", -1)


def far_field(values: np.ndarray, basis: int, theta_deg: np.ndarray, phi_deg: np.ndarray, place: str) -> np.ndarray:
    """E_theta and E_phi (K, 2) from one whole pattern's components (K, 2 or 3), of which a third is radial."""
    if values.shape[1] == 3 and (radial := np.abs(values[:, 2]).max()) > _MOST_RADIAL * np.abs(values).max():
        raise InputError(
            f"{place}: the third, radial component reaches {radial / np.abs(values).max():.0%} of the peak, so this "
            "is a near field (NCOMP 3); export the far field"
        )
    values = values[:, :2]
    if basis != 1:
        return from_ludwig3(from_circular(values) if basis == 2 else values, phi_deg)
    # GRASP can write the components for phi = 0 at the pole, whatever a row's own phi is.
    pole = np.flatnonzero(np.abs(theta_deg) < SAME_ANGLE_DEG)
    if len(pole) > 1:
        first = pole[turn_deg(phi_deg[pole]).argmin()]
        stuck = pole[np.abs(values[pole] - values[first]).max(axis=1) <= 1e-4 * np.abs(values[first]).max()]
        if turn_deg(phi_deg[stuck] - phi_deg[first]).max() > 1:
            values = values.copy()
            values[stuck] = from_ludwig3(values[stuck], phi_deg[stuck])
    return values
