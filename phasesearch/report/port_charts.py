"""Charts with one value a port: the excitations, and what each port sees when all are driven."""

from dataclasses import replace

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.definition import Problem
from phasesearch.report.charts import (
    ACCENT,
    CEILING,
    FAILURE,
    FAINT,
    PATTERN,
    TARGET,
    Chart,
    Dots,
    Image,
    Layer,
    Line,
    Range,
    Scale,
    columns,
    rule,
    span,
    square_spans,
)
from phasesearch.report.map_charts import axis_labels, dot_size, widest_axes
from phasesearch.verify.ports import port_matches

_AMPLITUDE, _PHASE = "Amplitude", "Phase, degrees"
_ON, _OFF, _FAILED = range(3)
_MOST_DOTS, _PIXELS = 400, 200
_TILE_REACH = 0.72  # of the spacing: just past the corner of a square cell


def excitation_charts(problem: Problem, weights: np.ndarray) -> list[Chart]:
    """Amplitude and phase: on the layout if it fills a plane, and else against the element's number."""
    array = problem.array
    amplitude = np.abs(weights) / (1 if problem.feed.keeps_scale else np.abs(weights).max())
    phase_deg = np.where(amplitude > 0, np.degrees(np.angle(weights)), np.nan)
    kinds = np.where(amplitude > 0, _ON, np.where(array.enabled, _OFF, _FAILED))
    axes = widest_axes(array.positions_wavelengths)
    xy = array.positions_wavelengths[:, axes] / (problem.length_unit[1] * problem.state.stretch)
    spread = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
    labels, has_own_places = axis_labels(problem, axes), array.count == array.components[0].array.count
    if has_own_places and len(np.unique(xy.round(6), axis=0)) < array.count:
        xy, labels = _unrolled(problem, xy, axes)
    if has_own_places and problem.domain.axes != 1 and spread[-1] > 0.05 * spread[0] and array.count > 2:
        return [
            _on_layout(_AMPLITUDE, xy, labels, kinds, amplitude, Scale("magma_r", (0, 1), "")),
            _on_layout(_PHASE, xy, labels, kinds, phase_deg, Scale("twilight", (-180, 180), "degrees")),
        ]
    charts = [
        _by_number(_AMPLITUDE, (0, 1.08), _stems(amplitude), _dots(np.where(amplitude > 0, amplitude, np.nan))),
        _by_number(_PHASE, (-195, 195), _stems(phase_deg), _dots(phase_deg)),
    ]
    charts[0].layers.extend(_idle(np.column_stack([np.arange(1.0, len(kinds) + 1), 0.03 + 0 * amplitude]), kinds, 6))
    if (max_drr := problem.form.most_spread) is not None and not problem.wiring:
        weak = array.enabled & (amplitude * max_drr < 0.999 * amplitude.max())
        charts[0].layers.append(rule(charts[0].x_range, amplitude.max() / max_drr, CEILING, "peak / max_drr"))
        charts[0].layers.append(_dots(np.where(weak, amplitude, np.nan), FAILURE))
    return charts


def _unrolled(problem: Problem, xy: np.ndarray, axes: list[int]) -> tuple[np.ndarray, tuple[str, str]]:
    """For a cylinder, whose rings would hide one another: each element's way round its axis, and its place along it."""
    (along,), (unit, wavelengths) = {0, 1, 2} - set(axes), problem.length_unit
    across, up = (xy - xy.mean(axis=0)).T
    round_lengths = np.arctan2(across, up) * np.hypot(across, up).mean()
    places = problem.array.positions_wavelengths[:, along] / (wavelengths * problem.state.stretch)
    labels = f"round from +{'xyz'[axes[1]]}, {unit}", f"{'xyz'[along]}, {unit}"
    return np.column_stack([round_lengths, places]), labels


def network_charts(problem: Problem, weights: np.ndarray) -> list[Chart]:
    """None without a network. A limit on the ports is the scattering matrix over that limit."""
    state = problem.state
    if state.network is None or (ports := port_matches(problem, weights)) is None:
        return []
    scattering = state.network.scattering
    sizes = [np.linalg.norm(scattering) / (np.linalg.norm(ratios) or 1) for ratios in state.form.port_ratios]
    limit_db = float(field_to_db(min(sizes))) if sizes else None
    reflection_db, impedance = ports.reflection_db, ports.impedance_ohm
    where = ", at each port's worst frequency" * bool(problem.band)
    shown_db = np.r_[np.maximum(reflection_db, -60), np.nan if limit_db is None else limit_db]
    reflection = _by_number(f"Active reflection, dB{where}", span(shown_db, 0.1, 2), _dots(reflection_db))
    if limit_db is not None:
        reflection.layers.append(rule(reflection.x_range, limit_db, CEILING, "limit"))
        reflection.layers.append(_dots(np.where(reflection_db > limit_db + 0.01, reflection_db, np.nan), FAILURE))
    parts = _dots(impedance.real, PATTERN, "resistance"), _dots(impedance.imag, TARGET, "reactance")
    range_ohm = span(np.r_[impedance.real, impedance.imag], 0.2)
    return [reflection, _by_number(f"Active impedance, ohm{where}", range_ohm, *parts)]


def _dots(values: np.ndarray, colour: str = PATTERN, label: str = "") -> Dots:
    return Dots(np.arange(1.0, len(values) + 1), values, colour, label, size=5 if len(values) <= 100 else 2)


def _stems(values: np.ndarray) -> Line:
    heights = np.column_stack([np.zeros(len(values)), values, np.full(len(values), np.nan)])
    return Line(np.repeat(np.arange(1.0, len(values) + 1), 3), heights.ravel(), FAINT)


def _by_number(title: str, y_range: Range, *layers: Layer) -> Chart:
    name, _, unit = title.partition(", ")
    readings: list[Layer] = [
        replace(each, label=each.label or name.lower()) for each in layers if isinstance(each, Dots)
    ]
    x_range = 0, float(layers[0].x[-1]) + 1
    return Chart(title, "element", unit.partition(",")[0], x_range, y_range, list(layers), readings=readings)


def _on_layout(
    title: str, xy: np.ndarray, labels: tuple[str, str], kinds: np.ndarray, values: np.ndarray, scale: Scale
) -> Chart:
    """Few elements are dots. Many are tiles, which cannot hide one another."""
    size, on = dot_size(len(xy)), kinds == _ON
    layers: list[Layer] = [
        _tiles(xy, np.where(on, values, np.nan))
        if len(xy) > _MOST_DOTS
        else Dots(*columns(xy[on]), CEILING, size=size, values=values[on])
    ]
    return Chart(title, *labels, *square_spans(xy, 0.07, 1e-9), layers + _idle(xy, kinds, 0.7 * size), scale)


def _idle(xy: np.ndarray, kinds: np.ndarray, size: float) -> list[Layer]:
    """Marks the elements that the design leaves off, and those that have failed or are not driven."""
    marks = (_OFF, FAINT, "off", "o", size / 2), (_FAILED, ACCENT, "failed", "x", size)
    return [Dots(*columns(xy[kinds == kind]), *style) for kind, *style in marks if (kinds == kind).any()]  # type: ignore[arg-type]


def _tiles(xy: np.ndarray, values: np.ndarray) -> Image:
    """Each pixel has the value of the element nearest it. A spacing is a whole number of pixels."""
    from scipy.spatial import KDTree

    tree, width = KDTree(xy), np.ptp(xy, axis=0).max()
    spacing = max(float(np.median(tree.query(xy, 2)[0][:, 1])), width / _PIXELS)
    sites = (xy - xy.min(axis=0)) / spacing
    is_square_grid = np.abs(sites - np.rint(sites)).max() < 1e-6
    step = spacing / (1 if is_square_grid else max(1, _PIXELS * spacing // width))
    x, y = (
        np.arange(low + (step - spacing) / 2, high + spacing / 2, step)
        for low, high in zip(xy.min(axis=0), xy.max(axis=0), strict=True)
    )
    distance, nearest = tree.query(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1))
    return Image(x, y, np.where(distance <= _TILE_REACH * spacing, values[nearest], np.nan))
