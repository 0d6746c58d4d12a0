"""Labelled contours of an image."""

import numpy as np

from phasesearch.report.charts import BLACK, CEILING, Image, Labels, Layer, Line, columns

_UNDER_EDGE_DB = (10, 3)
_LEAST_SPAN_DB, _MOST_INSIDE = 1.5, 4
_APART_SHARE, _INSET_SHARE = 0.1, 0.05  # of the image's width: between two labels, and from its rim
_LABELS_A_LEVEL, _LEAST_POINTS = 3, 25


def contour_layers(image: Image, edge_db: float, top_db: float, edge_label: str, avoided: np.ndarray) -> list[Layer]:
    """Round levels up to the top and under the edge. The edge's own contour is drawn if it has a label.

    No label goes near the `avoided` spots (K, 2).
    """
    from contourpy import contour_generator

    levels = [float(np.round(edge_db) - depth_db) for depth_db in _UNDER_EDGE_DB]
    if top_db - edge_db > _LEAST_SPAN_DB:
        step = np.ceil((top_db - edge_db) / _MOST_INSIDE)
        levels += np.arange(np.ceil((edge_db + 0.4) / step) * step, top_db, step).tolist()
    else:
        levels.append(float(np.round(edge_db) - 1))
    texts = {edge_db: f"{edge_db:.2f}"} if edge_label else {}
    texts |= {level: f"{level + 0.0:g}" for level in levels[::-1]}
    generator = contour_generator(image.x, image.y, np.ma.masked_invalid(image.values.T), line_type="Separate")
    corner, size = np.array([image.x[0], image.y[0]]), np.array([np.ptp(image.x), np.ptp(image.y)])
    layers: list[Layer] = []
    labels: list[str] = []
    placed = np.nan_to_num((avoided - corner) / size)
    for level, text in texts.items():
        lines = sorted((np.asarray(line) for line in generator.lines(level)), key=len, reverse=True)
        if not lines:
            continue
        joined = np.concatenate([np.r_[line, np.full((1, 2), np.nan)] for line in lines])
        is_edge = level == edge_db
        layers.append(
            Line(*columns(joined), BLACK if is_edge else CEILING, edge_label * is_edge, width=1.5 if is_edge else 0.7)
        )
        for line in lines[:_LABELS_A_LEVEL]:
            if len(line) >= _LEAST_POINTS and (spot := _clearest((line - corner) / size, placed)) is not None:
                placed, labels = np.r_[placed, [spot]], [*labels, text]
    return [*layers, Labels(*columns(corner + placed[len(avoided) :] * size), tuple(labels), BLACK)]


def _clearest(line: np.ndarray, placed: np.ndarray) -> np.ndarray | None:
    """The point of a line, in shares of the image, that is furthest from the other labels and from the rim."""
    apart = np.linalg.norm(line[:, None] - placed, axis=2).min(axis=1, initial=1) / _APART_SHARE
    room = np.minimum(apart, np.minimum(line, 1 - line).min(axis=1) / _INSET_SHARE)
    return line[room.argmax()] if room.max() > 1 else None
