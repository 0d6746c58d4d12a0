"""Shows what is read from a pattern, index, layout or Touchstone file."""

import math
import os
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError
from phasesearch.files.patterns.inspection import Query, inspect_file

_PICTURES = (".png", ".svg", ".pdf")


def inspect(
    file: str | os.PathLike[str],
    *,
    theta_deg: float | None = None,
    phi_deg: float | None = None,
    frequency_hz: float | None = None,
    element: int = 1,
    plot: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """The facts that are read from a file, whose format is recognised by its content, and any `warnings`.

    Args:
        theta_deg, phi_deg: Also give the field in this direction.
        frequency_hz, element: The pattern to show: by default the first. Elements count from 1.
        plot: A new .png, .svg or .pdf to draw it in.

    Returns:
        A dict, whose keys carry their units. `e_theta` and `e_phi` are on the file's own scale and phase origin, and
        at negative theta have the signs of a file that prints that row. `phase_centre_wavelengths` is near zero for
        every port if the phase origin is "element". In a GRASP file, `element` picks the set.

    Example:
        >>> _ = Path("layout.csv").write_text("x (mm),y (mm)\\n0,0\\n15,0\\n30,0\\n")
        >>> facts = phasesearch.inspect("layout.csv")
        >>> facts["kind"], facts["count"], facts["unit"]
        ('layout', 3, 'mm')

    Method:
        docs/simulators.md lists the formats, and the conventions that are assumed for each.
    """
    file, plot = Path(file), None if plot is None else Path(plot)
    if element < 1:
        raise InputError(f"elements are counted from 1, so there is no element {element}")
    if not all(math.isfinite(value) for value in (theta_deg, phi_deg, frequency_hz) if value is not None):
        raise InputError("--theta, --phi and --frequency-hz must be finite numbers")
    if phi_deg is not None and theta_deg is None:
        raise InputError("--phi needs --theta beside it")
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {plot}: the name must end in one of {', '.join(_PICTURES)}")
    if plot is not None and plot.exists():
        raise InputError(f"--plot {plot}: the file exists; choose another name, or delete it")
    found = inspect_file(file, Query(element=element, frequency_hz=frequency_hz, theta_deg=theta_deg, phi_deg=phi_deg))
    if plot is not None:
        from phasesearch.report.inspection import plot_inspection

        plot_inspection(found, file.name, plot)
    return {**found.facts, "warnings": found.warnings}
