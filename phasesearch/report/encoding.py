"""Charts as data for the page's script."""

from base64 import b64encode
from typing import Any

import numpy as np

from phasesearch.report.charts import Chart, Image, Layer

_BLANK = 65535


class ChartData:
    """Collects charts. Their arrays are stored once each, in base 64: most designs share the mask's."""

    def __init__(self) -> None:
        self._charts: list[dict[str, Any]] = []
        self._arrays: dict[str, int] = {}
        self._ramps: dict[str, list[list[int]]] = {}

    def add(self, chart: Chart) -> dict[str, Any]:
        """Keeps the chart, and returns what the template needs to make room for it."""
        data = {**vars(chart), "layers": [self._layer(layer) for layer in chart.layers], "scale": None}
        read = chart.readings or [
            each for each in chart.layers if (getattr(each, "values", None) is not None if chart.scale else each.label)
        ]
        data |= {"readings": [self._layer(layer) for layer in read], "unit": chart.unit}
        if scale := chart.scale:
            data["scale"] = vars(scale)
            self._ramps[scale.colours] = scale.colour_map(np.linspace(0, 1, 64), bytes=True)[:, :3].tolist()
        self._charts.append(data)
        is_map = chart.keeps_shape and chart.aspect == 1
        return {"index": len(self._charts) - 1, "title": chart.title, "is_map": is_map, "keys": chart.keys.values()}

    def as_dict(self) -> dict[str, Any]:
        return {"charts": self._charts, "arrays": list(self._arrays), "ramps": self._ramps}

    def _layer(self, layer: Layer) -> dict[str, Any]:
        data: dict[str, Any] = {"kind": type(layer).__name__, "arrays": {}}
        for name, value in vars(layer).items():
            if not isinstance(value, np.ndarray):
                data[name] = value
            elif isinstance(layer, Image) and name == "values":
                known = value[np.isfinite(value)]
                high = float(known.max()) if len(known) else 0.0
                step = (min(high - float(known.min(initial=high)), 360.0) or 1.0) / (_BLANK - 1)
                depth = np.where(np.isfinite(value), np.minimum(np.rint((high - value) / step), _BLANK - 1), _BLANK)
                data |= {"high": high, "step": step, "depths": self._stored(depth.astype("<u2"))}
            else:
                data["arrays"][name] = self._stored(value.astype("<f4"))
        return data

    def _stored(self, values: np.ndarray) -> int:
        return self._arrays.setdefault(b64encode(values.tobytes()).decode(), len(self._arrays))
