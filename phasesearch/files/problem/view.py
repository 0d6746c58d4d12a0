"""The [view] table, and each region as it is seen: in its domain's points, and grown by the pointing error."""

import math
from functools import partial
from typing import TYPE_CHECKING

from phasesearch.antenna.satellite import EARTH_RADIUS_RAD
from phasesearch.errors import InputError
from phasesearch.files.problem.array import Lengths
from phasesearch.files.problem.axes import AboutAxis
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.levels import read_directions, read_points
from phasesearch.files.problem.pointing import grown, meeting_at_the_back
from phasesearch.files.problem.regions import TO_REACH_BEHIND, build_region
from phasesearch.files.problem.schema import BEYOND_TAKES, RegionTable, SidelobesTable, ViewTable
from phasesearch.files.problem.sphere import grown_on_sphere, sphere_region
from phasesearch.problem.coordinates import AzimuthElevation, Coordinates, Ring, Theta, ThetaPhi
from phasesearch.problem.domains import Cut, Domain, NearField, RingCut, Sky
from phasesearch.problem.mask import Reference
from phasesearch.problem.regions import Beyond, Bounded, Disc, Interval
from phasesearch.problem.sphere.domain import Sphere

if TYPE_CHECKING:
    from phasesearch.files.problem.earth import Earth

FORM_WORDS = {
    "cut": "on a cut (u or theta_deg alone, or an axis of one u)",
    "ring": "on a 360 degree cut (phi_deg alone)",
    "sky": "in u and v",
    "sphere": "on the whole sphere",
    "near": "in the near field",
}
_FORMS_OF_KEYS = {
    "max_theta_deg": ("cut", "sky"),
    "satellite_longitude_deg": ("sky",),
    "pointing_error_deg": ("cut", "ring", "sky", "sphere"),
}
_NO_SATELLITE = "is in longitude and latitude, so it needs satellite_longitude_deg under [view]; add that"


class View:
    """The first region sets the mask's `form`, one of FORM_WORDS, and the coordinates of its pictures."""

    def __init__(self, table: ViewTable, inputs: Inputs, lengths: Lengths) -> None:
        self._table, self._inputs, self._lengths = table, inputs, lengths
        self._error_rad = math.radians(table.pointing_error_deg)
        self.form = self._first_place = ""
        self._first_keys: set[str] = set()
        self._earth: Earth | None = None
        if table.sphere and (others := table.given("max_theta_deg", "satellite_longitude_deg", "borders")):
            raise InputError(f"[view]: {others[0]} does not apply to a mask on the whole sphere; take one of them out")
        if table.satellite_longitude_deg is not None:
            from phasesearch.files.problem import earth

            self._earth = earth.Earth(table.satellite_longitude_deg, inputs)

    def region(self, table: RegionTable, place: str, about: AboutAxis | None) -> tuple[Bounded, Bounded]:
        """The region as it is stated, and as the pointing error grows it."""
        if about:
            self._keep_form(about.form, table.model_fields_set, place)
            return (region := about.region()), about.region(self._error_rad) if self._error_rad else region
        if table.geojson is not None:
            if not self._earth:
                raise InputError(f"geojson {_NO_SATELLITE}")
            regions = self._earth.region(table.geojson, table.feature, self._error_rad)
            self._keep_form("sky", table.model_fields_set, place)
            return regions
        region, form, keys = self._stated(table)
        self._keep_form(form, keys, place)
        if not self._error_rad or form == "near":
            return region, region
        if form == "sphere":
            return region, grown_on_sphere(region, self._error_rad)
        return region, grown(region, self._error_rad, form, self._inputs.warnings, place)

    def side_by_side(self, stated: list[Bounded], regions: list[Bounded]) -> list[Bounded]:
        """The shaped regions, with the borders that they were stated to share."""
        if self.form == "ring":
            return meeting_at_the_back(stated, regions)
        return self._earth.kept_apart(regions) if self._earth else regions

    def beyond(self, stated_beams: list[Bounded], distance_uv: float) -> tuple[Beyond, Beyond]:
        """The region as it is stated, and as the pointing error brings it nearer to the beams."""
        if self.form == "near":
            raise InputError("beyond is a distance in u and v, so a near-field mask cannot use it; list points")
        if distance_uv >= 2 and self.form != "sphere":
            raise InputError(f"beyond must be {BEYOND_TAKES}, not {distance_uv:g}")
        beams, error_uv = list(stated_beams), self._error_rad
        if self.form == "ring":  # The distance from a beam runs round through phi = 180 degrees.
            beams += [Interval(*(each.box[:, 0] + turn)) for each in stated_beams for turn in (-2, 2)]
            error_uv /= math.pi
        if distance_uv <= 2 * error_uv:
            raise InputError(
                f"pointing_error_deg closes the gap to the beams; raise beyond well over {2 * error_uv:.3g}"
            )
        return Beyond(tuple(beams), distance_uv), Beyond(tuple(beams), distance_uv - error_uv)

    @property
    def stated_disc(self) -> Disc:
        """What is in view, before the pointing error grows it."""
        return Disc((0.0, 0.0), math.sin(self._cone_rad))

    def domain(self, cut_phi_deg: float) -> Domain:
        if self.form == "sphere":
            return Sphere()
        make = {"cut": partial(Cut, phi_deg=cut_phi_deg), "ring": RingCut, "sky": Sky, "near": NearField}[self.form]
        return make(view_radius=self._radius(), coordinates=self._coordinates())  # type: ignore[operator]

    def _radius(self) -> float:
        """In u and v."""
        for key in self._table.given(*_FORMS_OF_KEYS):
            if self.form not in _FORMS_OF_KEYS[key]:
                raise InputError(f"{key} does not apply to a mask {FORM_WORDS[self.form]}; take it out")
        return math.sin(min(self._cone_rad + self._error_rad, math.pi / 2))

    @property
    def words(self) -> str:
        if not (self._is_earths_disc or self._table.given("max_theta_deg")):
            return "the view, which ends at the horizon" + TO_REACH_BEHIND
        return "the Earth's disc" if self._is_earths_disc else f"[view] max_theta_deg = {self._table.max_theta_deg:g}"

    def _coordinates(self) -> Coordinates:
        if self._earth:
            return self._earth.ground(self._table.borders)
        if self._table.borders:
            raise InputError(f"borders {_NO_SATELLITE}")
        if {"theta_deg", "axis"} & self._first_keys:
            return Theta() if self.form == "cut" else ThetaPhi()
        if self.form == "ring":
            return Ring()
        return AzimuthElevation() if "azimuth_deg" in self._first_keys else Coordinates()

    @property
    def _cone_rad(self) -> float:
        return EARTH_RADIUS_RAD if self._is_earths_disc else math.radians(self._table.max_theta_deg)

    @property
    def _is_earths_disc(self) -> bool:
        return self._earth is not None and not self._table.given("max_theta_deg")

    def _keep_form(self, form: str, keys: set[str], place: str) -> None:
        if not self.form:
            self.form, self._first_place, self._first_keys = form, place, keys
        if form != self.form:
            raise InputError(
                f"this region is {FORM_WORDS[form]}, but {self._first_place} is {FORM_WORDS[self.form]}; "
                "give all of a mask's regions in one way"
            )

    def _stated(self, table: RegionTable) -> tuple[Bounded, str, set[str]]:
        """The region, its form, and the keys or columns that give it."""
        if table.points is not None:
            points, kind, columns = self._listed(table.points)
            has_level = "level_db" in columns or table.given(*(each.value for each in Reference))
            if isinstance(table, SidelobesTable) and not has_level:
                raise InputError("max_db is missing, and the points have no level_db; give one of the two")
            return points, kind, columns
        if self._table.sphere:
            return sphere_region(table), "sphere", table.model_fields_set
        region = build_region(table)
        form = "ring" if table.phi_deg else "cut" if isinstance(region, Interval) else "sky"
        return region, form, table.model_fields_set

    def _listed(self, value: str | list) -> tuple[Bounded, str, set[str]]:
        if not self._table.sphere:
            return read_points(value, self._inputs, self._lengths)
        directions, columns = read_directions(value, self._inputs)
        return directions, "sphere", columns
