"""Puts the ports' samples on one grid, in one basis, without their repeats."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from phasesearch.antenna.tabulated.field import grid_nodes
from phasesearch.antenna.tabulated.grid import SAME_ANGLE_DEG, AngleGrid, SampleGrid, arrange_angles
from phasesearch.antenna.tabulated.planes import arrange_on_plane
from phasesearch.antenna.tabulated.polarization import to_ludwig3
from phasesearch.antenna.units import directions_from_angles
from phasesearch.errors import InputError
from phasesearch.files.patterns.pattern import Pattern

_NEAR_HORIZON_DEG = 60


@dataclass(kw_only=True, eq=False)
class Gridded:
    """`values` (C, A, B, N) are Ludwig-3 x and y components, or one scalar, at `nodes` (A, B, 3)."""

    grid: SampleGrid
    frame: np.ndarray | None
    nodes: np.ndarray
    values: np.ndarray
    dark_behind: bool
    warnings: list[str] = field(default_factory=list)


def put_on_grid(sources: list[tuple[Path, Pattern]], cut_phi_deg: float) -> Gridded:
    """A cut that does not name its plane is put at `cut_phi_deg`."""
    path, first = sources[0]
    # The step to zero behind a ground plane would make a spline ring, so those samples are left out.
    dark_behind = all(_is_dark_behind(pattern) for _, pattern in sources)
    grid, samples = _arrange(path, first, cut_phi_deg, dark_behind)
    values = np.empty((first.values.shape[1], *samples.shape, len(sources)), complex)
    for port, (other_path, pattern) in enumerate(sources):
        own_grid, own = grid, samples
        if not (_same(pattern.theta_deg, first.theta_deg) and _same(pattern.phi_deg, first.phi_deg)):
            own_grid, own = _arrange(other_path, pattern, cut_phi_deg, dark_behind)
        if not (own_grid.same_as(grid) and _same(pattern.frame, first.frame)):
            raise InputError(
                f"{pattern.place(other_path)}: has {len(pattern.values):,} samples ({own_grid.describe()}), but "
                f"{first.place(path)} has {len(first.values):,} ({grid.describe()}); export all ports on one grid"
            )
        if pattern.values.shape[1] != len(values) or pattern.only != first.only:
            raise InputError(f"{pattern.place(other_path)}: holds other components than {first.place(path)}")
        values[..., port] = np.moveaxis(_components(pattern, cut_phi_deg)[own], -1, 0)
    gridded = Gridded(
        grid=grid, frame=first.frame, nodes=grid_nodes(grid, first.frame), values=values, dark_behind=dark_behind
    )
    if isinstance(grid, AngleGrid):
        gridded.warnings += _repeat_warnings(path, first, cut_phi_deg)
    elif first.plane and first.plane[0] == "uv" and np.abs(first.theta_deg).max() > _NEAR_HORIZON_DEG:
        gridded.warnings.append(
            f"{path}: a grid in u and v is coarse near the horizon; export on theta and phi if it matters"
        )
    return gridded


def _same(first: np.ndarray | None, second: np.ndarray | None) -> bool:
    return first is second or (first is not None and second is not None and np.array_equal(first, second))


def _phi_deg(pattern: Pattern, cut_phi_deg: float) -> np.ndarray:
    return np.full(len(pattern.theta_deg), cut_phi_deg) if pattern.phi_deg is None else pattern.phi_deg


def _components(pattern: Pattern, cut_phi_deg: float) -> np.ndarray:
    scalar = pattern.values.shape[1] == 1
    return pattern.values if scalar else to_ludwig3(pattern.values, _phi_deg(pattern, cut_phi_deg))


def _behind(pattern: Pattern) -> np.ndarray:
    return np.abs((pattern.theta_deg + 180) % 360 - 180) > 90 + SAME_ANGLE_DEG


def _is_dark_behind(pattern: Pattern) -> bool:
    behind = _behind(pattern)
    reaches_rear = np.abs(pattern.theta_deg[behind]).max(initial=0) >= 170
    return bool(reaches_rear and not behind.all() and not pattern.values[behind].any())


def _arrange(path: Path, pattern: Pattern, cut_phi_deg: float, front_only: bool) -> tuple[SampleGrid, np.ndarray]:
    kept = np.flatnonzero(~(front_only & _behind(pattern)))
    theta, phi = pattern.theta_deg[kept], _phi_deg(pattern, cut_phi_deg)[kept]
    grid: SampleGrid
    try:
        if pattern.plane:
            grid, samples = arrange_on_plane(pattern.plane[0], pattern.plane[1][kept])
        else:
            grid, samples = arrange_angles(theta, phi)
    except InputError as error:
        raise InputError(f"{pattern.place(path)}: {error}") from None
    return grid, kept[samples]


def _repeat_warnings(path: Path, pattern: Pattern, cut_phi_deg: float) -> list[str]:
    """A direction that comes twice with different fields shows a wrong sign convention, or a mixed export."""
    theta, phi = pattern.theta_deg, _phi_deg(pattern, cut_phi_deg)
    # At the rear pole, and for a scalar at either pole, the values may rightly vary with phi.
    vector = pattern.values.shape[1] == 2 and not pattern.only
    rows = np.flatnonzero((np.abs(np.sin(np.radians(theta))) > 1e-6) | (vector & (np.abs(theta) < 1)))
    keys = np.round(directions_from_angles(theta[rows], phi[rows]) * 500_000).astype(np.int64) @ [1, 1 << 20, 1 << 40]
    _, earliest, group = np.unique(keys, return_index=True, return_inverse=True)
    values = _components(pattern, cut_phi_deg)[rows]
    gaps = np.abs(values - values[earliest[group]]).max(axis=1, initial=0)
    if gaps.max(initial=0) <= 0.05 * np.abs(pattern.values).max():
        return []
    row = rows[gaps.argmax()]
    return [
        f"{pattern.place(path)}: the direction theta = {theta[row]:g}, phi = {phi[row]:g} deg comes twice with "
        "different fields; the first sample with theta >= 0 is used"
    ]
