"""Absolute ceilings, axes and the sphere, mixed with the other keys. "Holds" is checked by plain sums on a fine net."""

import numpy as np
import pytest

import phasesearch

GOALS = ["coverage", "eirp", "ripple", "sidelobes", "gain", "drr"]
DOMAINS = ["cut", "sky", "flat sphere", "cylinder"]
KINDS = [["max_dbi"], ["max_dbw"], ["max_dbi", "max_db"], ["max_dbw", "max_dbi", "max_db"], ["max_dbw", "max_db"]]
FEEDS = ["none", "subarray", "amplitudes", "matrix", "delays", "drr", "none"]
ELEMENT_DBI = 3.0


class Case:
    """A problem that the seed draws, and its own account of any excitations."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.domain, self.goal = DOMAINS[seed % 4], GOALS[(seed + seed // 12) % 6]
        self.is_dual, self.amplifier_dbw = rng.random() < 0.25, float(rng.uniform(-5, 10))
        self.ratios = [0.95, 1.04] if rng.random() < 0.35 else [1.0]
        self.is_shaped = self.goal not in ("coverage", "eirp") and (self.goal != "sidelobes" or rng.random() < 0.5)
        array = {"frequency_hz": 1e9, "element": "cosine", "element_gain_dbi": ELEMENT_DBI}
        array |= {"amplifier_dbw": self.amplifier_dbw, "dual_polarized": self.is_dual} | self._layout(rng)
        self.beam_deg, first_deg = (6, 30) if self.domain == "cut" else (8, 55)
        stated = {"cut": self.axis[0], "sky": self.axis[:2]}.get(self.domain, self.axis)
        self.ceilings = {}
        for key in KINDS[seed % 5]:
            level_db = {"max_db": -9, "max_dbi": -3, "max_dbw": self.amplifier_dbw + 6}[key] + rng.uniform(-2, 1)
            level_db -= 9 * (self.domain == "cut" and FEEDS[seed % 7] != "subarray")
            self.ceilings[key] = level_db, [[first_deg, 0], [rng.uniform(60, 85), -3], [180, -4]]
        self.tables = {
            "goal": self.goal,
            "array": array,
            "view": {"sphere": self.domain in DOMAINS[2:]},
            "band": {"frequencies_hz": [1e9 * each for each in self.ratios]},
            "shaped" if self.is_shaped else "coverage": [{"axis": stated, "off_axis_deg": [0, self.beam_deg]}],
            "sidelobes": [
                {"axis": stated, "off_axis_deg": [first_deg, 180], key: level_db, "shape": shape}
                for key, (level_db, shape) in self.ceilings.items()
            ],
            "limits": {"max_ripple_db": 1.0, "min_gain_db": 5.0} if self.is_shaped else {},
        }
        self.delay_paths = np.zeros(len(self.positions))
        self._add_feed(FEEDS[seed % 7] if self.domain != "cylinder" or seed % 7 not in (1, 4) else "none")

    def _layout(self, rng):
        if self.domain == "cylinder":
            turns = np.repeat(np.arange(10) * np.pi / 5, 3)
            self.normals = np.c_[np.sin(turns), 0 * turns, np.cos(turns)]
            self.positions = 0.8 * self.normals + np.c_[0 * turns, np.tile([-0.5, 0, 0.5], 10), 0 * turns]
            azimuth, elevation = rng.uniform(2.5, 3.8), rng.uniform(-0.2, 0.2)
            self.axis = np.array([np.sin(azimuth), np.tan(elevation), np.cos(azimuth)]) * np.cos(elevation)
            return {"positions": np.c_[self.positions, self.normals]}
        count = [12, 1] if self.domain == "cut" else [6, 4]
        x, y = np.meshgrid(*((np.arange(each) - (each - 1) / 2) * 0.5 for each in count))
        self.positions = np.c_[x.ravel(), y.ravel(), 0 * x.ravel()]
        self.normals = np.tile([0, 0, 1.0], (x.size, 1))
        uv = rng.uniform(-0.1, 0.1, 2) * [1, self.domain != "cut"]
        self.axis = np.r_[uv, np.sqrt(1 - uv @ uv)]
        return {"count": count, "spacing": 0.5}

    def _add_feed(self, kind):
        ports = len(self.positions) * (1 + self.is_dual)
        if kind == "subarray":
            self.tables["feed"] = {"subarray": [2, 1]}
        elif kind == "amplitudes":
            taper = np.exp(-((self.positions / np.ptp(self.positions, axis=0).clip(1)) ** 2).sum(axis=1) * 4)
            taper *= np.exp(2 * self.normals @ self.axis)
            self.tables["feed"] = {"amplitudes": np.tile(taper, 1 + self.is_dual)}
        elif kind == "matrix":
            rows = [[port + 1, port + 1, 0.5, 0] for port in range(ports)]
            self.tables["feed"] = {"matrix": rows + [[port + 2, port + 1, 0.2, 30] for port in range(ports - 1)]}
        elif kind == "delays":
            self.tables["feed"] = {"delay_blocks": [2, 1], "delay_toward": [0.1, 0]}
            self.delay_paths = 0.1 * self.positions[:, 0].reshape(-1, 2).mean(axis=1).repeat(2)
        elif kind == "drr" and self.goal != "drr":
            self.tables["limits"] |= {"max_drr": 8}

    def net(self):
        """Rings about the axis, on every corner of the mask and between them."""
        corners_deg = [row[0] for _, shape in self.ceilings.values() for row in shape]
        steps = 3601 if self.domain == "cut" else 241
        off_deg = np.union1d(np.linspace(0, 180, steps), [self.beam_deg, *corners_deg])
        first = np.cross([0, 1, 0], self.axis) / np.linalg.norm(np.cross([0, 1, 0], self.axis))
        turns = np.array([0, np.pi]) if self.domain == "cut" else np.linspace(0, 2 * np.pi, 240, endpoint=False)
        ways = np.outer(np.cos(turns), first) + np.outer(np.sin(turns), np.cross(self.axis, first))
        off_rad = np.radians(off_deg)[:, None, None]
        directions = (np.cos(off_rad) * self.axis + np.sin(off_rad) * ways).reshape(-1, 3)
        is_seen = (directions[:, 2] >= 0) | (self.domain == "cylinder")
        return directions[is_seen], off_deg.repeat(len(turns))[is_seen]

    def figures(self, weights):
        """The least margin under each kind of ceiling, the edge gain and the edge EIRP, over the band."""
        (directions, off_deg), found = self.net(), []
        elements = (directions @ self.normals.T).clip(0) * 10 ** (ELEMENT_DBI / 20)
        for ratio in self.ratios:
            driven = weights.reshape(-1, len(self.positions)) * np.exp(-2j * np.pi * (ratio - 1) * self.delay_paths)
            field = (elements * np.exp(2j * np.pi * ratio * directions @ self.positions.T)) @ driven.T
            power_db = 10 * np.log10((np.abs(field) ** 2).sum(axis=1) + 1e-30)
            beam_db, input_db = power_db[off_deg <= self.beam_deg], 20 * np.log10(np.linalg.norm(weights))
            level_db = (beam_db.min() + beam_db.max()) / 2 if self.is_shaped else beam_db.min()
            zeros_db = {"max_db": level_db, "max_dbi": input_db, "max_dbw": -self.amplifier_dbw}
            own = {"edge_gain_db": beam_db.min() - input_db, "edge_eirp_db": beam_db.min() + self.amplifier_dbw}
            for key, (max_db, shape) in self.ceilings.items():
                angles_deg, levels_db = np.transpose(shape)
                under = off_deg >= angles_deg[0]
                ceiling_db = max_db + np.interp(np.log(off_deg[under]), np.log(angles_deg), levels_db)
                own[key] = (ceiling_db - power_db[under] + zeros_db[key]).min()
            found.append(own)
        return {name: min(each[name] for each in found) for name in found[0]}

    def check(self, design):
        figures, own = design.figures, self.figures(design.weights)
        assert figures.edge_gain_db == pytest.approx(own["edge_gain_db"], abs=0.01)
        assert figures.edge_eirp_db == pytest.approx(own["edge_eirp_db"], abs=0.01)
        for key in self.ceilings:  # The net can miss a peak, but cannot find one that is not there.
            assert -0.003 < own[key] - figures.margins_db["sidelobes" if key == "max_db" else key] < 0.15
        margin_db = min(own[key] for key in self.ceilings)
        assert figures.sidelobe_margin_db <= margin_db + 0.003
        assert not figures.holds or (margin_db > -0.013 and np.abs(design.weights).max() < 1.0001)
        return own


def solved(case, seed, **tables):
    options = {"strategy": ["tabu", "genetic", "tpe", "random", "grid"][seed % 5]}
    options["inner"] = ["auto", "lp", "socp"][seed % 3] if case.domain == "cut" else "auto"
    problem = phasesearch.build_problem(**case.tables, **tables)
    return phasesearch.solve(problem, budget=2, solutions=1, workers=1, seed=seed, **options)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 8, 9, 10, 18, 31, 32, 35])
@pytest.mark.quick_cases(6)
def test_what_is_said_to_hold_holds_by_brute_force(seed):
    case = Case(seed)
    result = solved(case, seed)
    own, peak = case.check(result), np.abs(result.weights).max()
    assert result.holds
    if "max_dbw" in own and case.goal != "sidelobes":
        assert peak == pytest.approx(1) or result.figures.margins_db["max_dbw"] < 0.003
    else:
        assert peak == pytest.approx(1)
    assert result.upper_bound_db is None or vars(result.figures)[result.problem.aim.figure] <= result.upper_bound_db
