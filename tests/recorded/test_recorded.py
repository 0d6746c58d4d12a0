"""The programs, scores and bounds of varied problems stay as they were recorded.

They guard a change to the core that should change no result. After one that should, run this file to record them again.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import phasesearch
from phasesearch.antenna.network import Network
from phasesearch.bounds.choose import all_bounds
from phasesearch.convex.scorer import Scorer
from phasesearch.search.plan import phase_space

RECORD = Path(__file__).with_name("figures.json")
LINE = {"count": 12, "spacing": 0.5, "frequency_hz": 1e9, "element": "cosine"}
FLAT = {"shaped": [{"u": [-0.15, 0.2]}], "sidelobes": [{"beyond": 0.22, "max_db": -17}]}
FLOOR = {"coverage": [{"u": [-0.1, 0.2]}], "sidelobes": [{"beyond": 0.25, "max_db": -14}]}
DISC = {"center": [0.1, 0], "radius": 0.2}
FAR = [{"beyond": 0.35, "max_db": -15}]
BAND = {"frequencies_hz": [0.9e9, 1.05e9]}
MATRIX = [[n + 1, c + 1, 0.4 ** abs(n - c - 1), 5.0 * c] for n in range(12) for c in range(10) if 0 <= n - c <= 2]
TABLES = {
    "band": {"array": LINE, "band": BAND, "goal": "sidelobes", "limits": {"max_ripple_db": 0.7}, **FLAT},
    "drr": {"array": LINE, "goal": "drr", "limits": {"max_ripple_db": 0.7, "min_gain_db": 3}, **FLAT},
    "fixed": {"array": LINE, "goal": "eirp", "feed": {"fixed": [[2, 0.5, 30.0]]}, **FLOOR},
    "matrix": {"array": LINE, "goal": "gain", "feed": {"matrix": MATRIX}, "limits": {"max_ripple_db": 1}, **FLAT},
    "reflection": {"array": LINE, **FLAT},
    "near": {
        "array": {"count": [4, 4], "spacing": 0.5},
        "shaped": [{"points": [[x, 0, 3, 0] for x in (-0.4, 0, 0.4)]}],
        "sidelobes": [{"points": [[x, 0, 3, -12] for x in (-3, -2.5, 2.5, 3)]}],
    },
    "plane": {"array": {"count": [7, 7], "spacing": 0.5}, "shaped": [DISC], "sidelobes": FAR},
    "subarrays": {
        "array": LINE | {"count": [12, 7], "spacing": 0.4},
        "band": BAND,
        "feed": {"subarray": [2, 1]},
        "coverage": [DISC],
        "sidelobes": FAR,
    },
    "phases": {
        "array": {"count": [8, 6], "spacing": 0.5},
        "goal": "eirp",
        "limits": {"max_drr": 1},
        "coverage": [DISC],
    },
}
NAMES = [*TABLES, "cosecant-16", "aperiodic-13", "arc-25", "ring-24", "radar-24", "flat-20-paper"]


def problem_of(name):
    problem = phasesearch.build_problem(**TABLES[name]) if name in TABLES else phasesearch.load_problem(name)
    if name == "reflection":
        network = Network(0.1 * (np.eye(12, k=1) + np.eye(12, k=-1)) + 0j, np.full(12, 50.0))
        problem = replace(problem, network=network, limits=replace(problem.limits, max_active_reflection_db=-8))
    return problem


def figures_of(name):
    problem = problem_of(name)
    scorer, rng = Scorer(problem), np.random.default_rng(0)
    program, phases_rad = scorer.program, phase_space(scorer).sample(rng, 1)[0]
    z = program.at_level(scorer.control.spread(phases_rad))
    bound = all_bounds(problem, 0.1)[0]
    unrefined = Scorer(problem, "paper" if "paper" in name else "front", "fast", False)
    return {
        "phases": phases_rad[:6].tolist(),
        "program": [len(scorer.points), *program.measure(z), *program.fit(z)[:2]],
        "inner": unrefined.solve_inner(0.3 * phases_rad).objective,
        "score": scorer.score(phases_rad).score,
        "bounds": [bound.lower_bound_db or 0.0, bound.upper_bound_db or 0.0],
    }


@pytest.mark.parametrize("name", NAMES)
def test_figures_are_as_recorded(name):
    recorded, today = json.loads(RECORD.read_text())[name], figures_of(name)
    # A first-order score, and a bound from a first-order proposal, move with the rounding of single precision.
    tolerances = {"phases": 1e-9, "program": 1e-6, "inner": 1e-4, "score": 0.01, "bounds": 0.03}
    if name == "drr":  # A change of 1e-12 in its phases moves its score anywhere from 3.78 to 3.95.
        tolerances["score"] = 0.2
    for part, tolerance in tolerances.items():
        assert today[part] == pytest.approx(recorded[part], abs=tolerance, rel=tolerance / 10), part


if __name__ == "__main__":
    RECORD.write_text("{\n" + ",\n".join(f'"{name}": {json.dumps(figures_of(name))}' for name in NAMES) + "\n}\n")
