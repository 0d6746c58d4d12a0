"""A satellite's regions and borders, from GeoJSON files."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from phasesearch.antenna.satellite import Satellite
from phasesearch.errors import InputError
from phasesearch.files.geojson import Feature, named_features, read_geojson
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.outlines import enclosing, kept_apart
from phasesearch.problem.coordinates import Ground
from phasesearch.problem.regions import Bounded, Polygon

_STEP_DEG = 0.25  # A side is straight in longitude and latitude, and so curved in u and v.
_HIDDEN_SHARE = 1e-4  # of a region's area, over which the user is told
_MOST_NOTES = 3  # of sides that could go either way round the Earth
_BORDER_DETAIL_DEG, _MOST_BORDER_POINTS = 0.01, 30_000


class Earth:
    """The part of the Earth that one satellite sees. Each file is read once."""

    def __init__(self, longitude_deg: float, inputs: Inputs) -> None:
        self._satellite, self._inputs = Satellite((longitude_deg + 180) % 360 - 180), inputs
        self._in_view = shapely.Polygon(self._satellite.horizon)
        self._files: dict[Path, list[Feature]] = {}
        self._unsmoothed: dict[Bounded, Any] = {}

    def region(self, name: str, features: str | list[str] | None, margin_uv: float) -> tuple[Polygon, Polygon]:
        """The visible polygons of a file, or of the named features in it: as they are, and pushed out by a margin."""
        path, chosen = self._read(name)
        names = [features] if isinstance(features, str) else features or []
        chosen = [each for own in names for each in named_features(chosen, own, path)] if names else chosen
        label = f"{path} ({', '.join(names)[:60]})" if names else str(path)
        whole = _area([_filled(rings) for each in chosen for rings in each.polygons])
        notes = [note for each in chosen for note in each.notes][:_MOST_NOTES]
        self._inputs.warnings += [f"{label}: {note}" for note in notes]
        if not whole.area:
            raise InputError(f"{label}: has no Polygon or MultiPolygon with an area, so it gives no region")
        seen = _area(self._seen(whole))
        if (hidden := 1 - seen.area / whole.area) > _HIDDEN_SHARE:
            swapped = _area(self._seen(shapely.transform(whole, lambda places: places[:, ::-1])))
            horizon = f"beyond the horizon of a satellite at longitude {self._satellite.longitude_deg:g}"
            mirrored = _area(self._seen(shapely.transform(whole, lambda places: places * [-1, 1])))
            fixes = {
                "the other sign of satellite_longitude_deg": mirrored.area,
                "its coordinates swapped (GeoJSON has longitude first)": swapped.area
                * (np.abs(whole.bounds).max() <= 90),
            }
            if likely := [fix for fix, area in fixes.items() if area > (1 - _HIDDEN_SHARE) * whole.area]:
                horizon += f", but all would be in view with {', or with '.join(likely)}"
            if not seen.area:
                advice = "check it and satellite_longitude_deg, which is east"
                raise InputError("; ".join([f"{label}: lies {horizon}", advice, *notes]))
            self._inputs.warnings.append(f"{label}: {hidden:.1%} of it is left out, as it lies {horizon}")
        in_uv = _area(shapely.make_valid(shapely.transform(seen.segmentize(_STEP_DEG), self._satellite.to_uv)))
        stated = enclosing(in_uv, 0.0, self._inputs.warnings, label)
        self._unsmoothed[stated] = in_uv
        return stated, enclosing(in_uv, margin_uv, self._inputs.warnings, label) if margin_uv else stated

    def kept_apart(self, regions: list[Bounded]) -> list[Bounded]:
        """The same regions, but where smoothing has pushed outlines into each other they meet on their true border."""
        apart = kept_apart({each: self._unsmoothed[each] for each in regions if each in self._unsmoothed})
        return [apart.get(each, each) for each in regions]

    def ground(self, borders: str | None) -> Ground:
        """Its borders are those of this file, or else of all the features in the regions' files."""
        features = self._read(borders)[1] if borders else [each for own in self._files.values() for each in own]
        paths = [line for each in features for line in each.lines]
        paths += [np.r_[ring, ring[:1]] for each in features for rings in each.polygons for ring in rings]
        lines = shapely.get_parts(self._seen(np.array([shapely.LineString(path) for path in paths], object)))
        lines, detail_deg = lines[shapely.length(lines) > 0], _BORDER_DETAIL_DEG
        while shapely.get_num_coordinates(lines).sum() > _MOST_BORDER_POINTS:
            lines = shapely.simplify(lines[shapely.length(lines) > 10 * detail_deg], detail_deg)
            detail_deg *= 2
        if borders and not len(lines):
            self._inputs.warnings.append(f"[view]: borders = {borders!r} has no line in view of the satellite")
        gap = np.full((1, 2), np.nan)
        parts = [np.r_[shapely.get_coordinates(line), gap] for line in shapely.segmentize(lines, 8 * _STEP_DEG)]
        return Ground(self._satellite, np.concatenate([gap, *parts]))

    def _read(self, name: str) -> tuple[Path, list[Feature]]:
        if (path := self._inputs.path(name)) not in self._files:
            self._files[path] = read_geojson(path)
        return path, self._files[path]

    def _seen(self, shapes: Any) -> np.ndarray:
        """The parts in view, with their longitudes brought within half a turn of the satellite's."""
        return shapely.intersection(_at_each_turn(shapes), self._in_view)


def _at_each_turn(shapes: Any) -> np.ndarray:
    """The shapes, and their copies a whole turn of longitude to either side."""
    return np.ravel(
        [shapely.transform(shapes, lambda places, by=by: places + np.array([by, 0])) for by in (-360, 0, 360)]
    )


def _filled(rings: list[np.ndarray]) -> Any:
    """An outline less its holes, whose longitudes may be counted from the other side of the antimeridian."""
    outline, *holes = shapely.make_valid([shapely.Polygon(ring) for ring in rings])
    return _area(outline).difference(_area(_at_each_turn(holes))) if holes else outline


def _area(shapes: Any) -> Any:
    """The union of whatever has an area among them."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return shapely.union_all(parts[shapely.area(parts) > 0])
