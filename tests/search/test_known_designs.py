"""A problem that is built round a known design has a solution, and the search must find one under every goal."""

import numpy as np
import pytest

import phasesearch
from phasesearch.problem.goals import GOALS

QUICK = {"solutions": 1, "workers": 1, "use_bound": False}


def built_round_a_design(seed):
    """The tables of a problem, and excitations that meet it with a few hundredths of a dB to spare on the gain."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(8, 20))
    x = (np.arange(count) - (count - 1) / 2) / 2 + rng.uniform(-0.08, 0.08, count) * rng.integers(2)
    middle, half = rng.uniform(-0.25, 0.25), rng.uniform(1, 3) / count
    kind = ("shaped", "coverage")[seed % 2]
    tables = {
        "array": {"positions": x},
        kind: [{"u": [middle - half, middle + half]}],
        "sidelobes": [{"beyond": rng.uniform(2.2, 3.5) / count, "max_db": rng.uniform(-22, -12)}],
        "limits": {"max_ripple_db": rng.uniform(0.6, 1.6)} if kind == "shaped" else {},
    }
    if rng.random() < 0.4:
        tables["limits"]["max_drr"] = rng.uniform(8, 40)
    # The design of most gain leaves the other goals the least room.
    design = phasesearch.solve(phasesearch.build_problem(goal="gain", **tables), budget=16, **QUICK)
    figures = design.figures
    tables["sidelobes"][0]["max_db"] += max(0.0, -figures.sidelobe_margin_db)
    if kind == "shaped":
        tables["limits"]["max_ripple_db"] = max(tables["limits"]["max_ripple_db"], figures.ripple_db)
    tables["limits"]["min_gain_db"] = figures.gain_db - rng.choice([0.02, 0.05, 0.2])
    return tables, design.weights


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.quick_cases(1)
def test_every_goal_finds_a_design_where_one_exists(seed):
    tables, witness = built_round_a_design(seed)
    for goal in set(GOALS) - ({"ripple"} if "coverage" in tables else set()):
        problem = phasesearch.build_problem(goal=goal, **tables)
        assert phasesearch.check(problem, witness).holds
        assert phasesearch.solve(problem, budget=16, **QUICK).holds, goal
