import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.signal.windows import chebwin

from phasesearch import factorise
from phasesearch.api import solve
from phasesearch.bounds.advice import what_would_help
from phasesearch.bounds.choose import lower_bound
from phasesearch.bounds.inequality import Multipliers, check
from phasesearch.bounds.lines import lattice_cuts, line_of_cut
from phasesearch.bounds.methods import THOROUGH, Method
from phasesearch.bounds.semidefinite import SemidefiniteSolver
from phasesearch.cli.main import main
from phasesearch.files.problem.load import build_problem, load_problem
from phasesearch.verify.verifier import Verifier


def changed(name, **tables):
    source = load_problem(name).source
    return build_problem(folder=source.folder, **{**source.document, **tables})


def advice_for(problem):
    return what_would_help(problem, lower_bound(problem))


def line(count=13, spacing=0.5, notch=(), **array):
    sidelobes = [{"u": [-1, -0.35], "max_db": -20}, {"u": [0.45, 1], "max_db": -25}, *notch]
    array = {"count": count, "spacing": spacing, **array}
    return build_problem(array=array, shaped=[{"u": [-0.15, 0.25]}], sidelobes=sidelobes)


def random_array(kind, rng):
    count = int(rng.integers(6, 13))
    if kind == "line":
        return {"count": count, "spacing": float(rng.uniform(0.3, 0.7)), "element": "cosine"}
    if kind == "gaps":
        return {"count": count + 2, "spacing": 0.5, "disabled": [3, 6]}
    if kind == "aperiodic":
        return {
            "positions": np.column_stack([np.cumsum(rng.uniform(0.4, 0.7, count)), rng.uniform(0, 0.3, (count, 2))])
        }
    return {"count": [int(rng.integers(4, 7)), 5], "spacing": 0.5, "radius": 1.4}


def mask_that_only_just_holds(kind, seed):
    """A good design for a random array, and limits that it breaks by nearly all of their tolerance."""
    shaped = [{"center": [0.05, 0], "radius": 0.25} if kind == "sky" else {"u": [-0.2, 0.3]}]
    tables = {"array": random_array(kind, np.random.default_rng(seed)), "shaped": shaped}
    first = build_problem(**tables, sidelobes=[{"beyond": 0.25, "max_db": -15}])
    result = solve(first, budget=2, solutions=1, use_bound=False, workers=1)
    figures = result.figures
    limits = {"min_gain_db": figures.gain_db + 0.009, "max_drr": figures.drr / 1.0009}
    limits |= {
        "max_ripple_db": max(1e-4, figures.ripple_db - 0.0009),
        "overshoot_db": max(0, -figures.transition_margin_db),
    }
    sidelobes = [{"beyond": 0.25, "max_db": -15 - figures.sidelobe_margin_db - 0.009}]
    return build_problem(**tables, sidelobes=sidelobes, limits=limits), result.weights


@pytest.mark.parametrize(
    ("name", "optimum_db"),
    [("flat-13-narrow", 0.2642), ("flat-13-wide", 0.4401), ("flat-20", 0.0654), ("cosecant-16", 0.2088)],
)
def test_the_cheap_bound_is_a_line_s_known_optimum(name, optimum_db):
    bound = lower_bound(load_problem(name), cheap=True)
    assert bound.method == "autocorrelation"
    assert bound.strict_bound_db == pytest.approx(optimum_db, abs=3e-4)
    assert 0.995 * optimum_db < bound.lower_bound_db < bound.strict_bound_db
    assert not bound.impossible


@pytest.mark.parametrize("count", [10, 17])
def test_no_beam_falls_more_slowly_than_dolph_chebyshev_s(count):
    """With the ceilings from its main lobe's edge, that pattern alone reaches the level at broadside."""
    edge_u = 2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10 ** (50 / 20)) / (count - 1)))
    tables = {"array": {"count": count, "spacing": 0.5}, "shaped": [{"u": [-0.03, 0.03]}]}
    ripple_db = Verifier(build_problem(**tables)).figures(chebwin(count, 50)).ripple_db
    sidelobes = [{"u": u, "max_db": -50 + ripple_db} for u in ([-1, -edge_u], [edge_u, 1])]
    bound = lower_bound(build_problem(**tables, sidelobes=sidelobes))
    assert 0.9 * ripple_db < bound.lower_bound_db <= ripple_db


@pytest.mark.parametrize(
    ("kind", "seed"), [*product(["line", "gaps", "aperiodic", "planar cut"], range(2)), ("sky", 0)]
)
@pytest.mark.quick_cases(4)
def test_the_bound_is_never_above_a_design_that_holds(kind, seed):
    problem, weights = mask_that_only_just_holds(kind, seed)
    figures, bound = Verifier(problem).figures(weights), lower_bound(problem, cheap=True)
    assert figures.holds
    assert 0 <= bound.lower_bound_db <= figures.ripple_db
    assert not bound.impossible


def test_a_mask_that_holds_only_within_tolerance_is_not_impossible():
    problem = changed("flat-13-wide", sidelobes=[{"beyond": 0.12, "max_db": -32}])
    weights = factorise(changed("flat-13-wide", sidelobes=[{"beyond": 0.12, "max_db": -31.992}]))[0]
    ripple_db = Verifier(problem).figures(weights).ripple_db
    problem = replace(problem, limits=replace(problem.limits, max_ripple_db=ripple_db - 0.0009))
    bound = lower_bound(problem)
    assert Verifier(problem).figures(weights).holds
    assert bound.lower_bound_db <= ripple_db < bound.strict_bound_db
    assert not bound.impossible


def test_spoilt_multipliers_weaken_the_bound_and_never_falsify_it():
    problem, rng = load_problem("flat-13-narrow"), np.random.default_rng(0)
    relaxation = (own := line_of_cut(problem.state)).relaxation(problem.state, own.samples(problem.state))
    good = SemidefiniteSolver(relaxation).solve(relaxation.first, np.array([1.06])).multipliers
    assert check(relaxation, good).least_db() > 0.05
    for noise in [*np.logspace(-6, 1, 40), np.nan]:
        rows = good.rows * (1 + noise * rng.normal(size=len(good.rows)))
        assert check(relaxation, Multipliers(chosen=good.chosen, rows=rows, power=0.0)).least_db() < 0.2645


@pytest.mark.parametrize(
    "problem",
    [
        line(20, notch=[{"u": [0.6, 0.7], "max_db": -70}]),
        line(spacing=0.4),
        line(spacing=0.6, element="cosine"),
    ],
    ids=["notch", "close", "wide"],
)
def test_both_solvers_reach_the_factorised_design(problem):
    ripple_db = Verifier(problem).figures(factorise(problem)[0]).ripple_db
    for solver in ("autocorrelation", "semidefinite"):
        proof = Method(line_of_cut(problem.state), solver).run(problem, THOROUGH)
        assert proof.inequality.least_db() == pytest.approx(ripple_db, abs=1e-3)


def test_disabled_elements_and_limits_raise_the_bound():
    free = line()
    free_db = lower_bound(free).lower_bound_db
    assert lower_bound(line(disabled=[3, 6])).lower_bound_db > 1.2 * free_db
    assert lower_bound(replace(free, limits=replace(free.limits, max_drr=1.0))).lower_bound_db > 1.2 * free_db
    assert lower_bound(replace(free, limits=replace(free.limits, min_gain_db=7.5))).lower_bound_db > 2 * free_db


def test_a_conformal_array_gets_the_semidefinite_bound():
    bound = lower_bound(load_problem("arc-25"))
    assert bound.method == "semidefinite"
    assert 0.059 < bound.lower_bound_db < 0.0654


def test_a_lattice_cut_proves_a_planar_mask_impossible():
    bound = lower_bound(load_problem("square-208-impossible"), cheap=True)
    assert (bound.method, bound.impossible) == ("lattice-cut", True)
    assert bound.lower_bound_db == pytest.approx(2.32, abs=0.01)


@pytest.mark.parametrize("array", [{}, {"lattice": "triangular", "radius": 1.7}], ids=["square", "triangular"])
def test_the_planar_programme_lies_between_the_cuts_and_the_semidefinite_bound(array):
    problem = build_problem(
        array={"count": [6, 6], "spacing": 0.6, **array},
        shaped=[{"polygon": [[-0.25, -0.25], [0.3, -0.25], [-0.25, 0.3]]}],
        sidelobes=[{"beyond": 0.25, "max_db": -18}],
        limits={"min_gain_db": 5},
    )
    cuts = [Method(each, "autocorrelation") for each in lattice_cuts(problem.state, 1)]
    *by_cuts, planar, whole = (
        method.run(problem, replace(THOROUGH, semidefinite_rounds=3)).certificate.bound_db
        for method in [*cuts, Method(None, "autocorrelation"), Method(None, "semidefinite")]
    )
    assert max(*by_cuts, 0.75 * whole) < planar < 1.01 * whole


def test_it_declines_and_says_why():
    assert lower_bound(load_problem("contour-32x32"), cheap=True).lower_bound_db is None
    positions = np.random.default_rng(0).uniform(-10, 10, (200, 3))
    bound = lower_bound(build_problem(array={"positions": positions}, shaped=[{"center": [0, 0], "radius": 0.1}]))
    assert (bound.lower_bound_db, bound.method, bound.impossible) == (None, None, False)
    assert "too many ports" in bound.reason


def test_advice_for_a_line_is_enough_and_one_step_less_is_not():
    limits = {"max_ripple_db": 0.1}
    ripple, ceiling, transition, elements = advice_for(changed("flat-13-narrow", limits=limits))
    assert all("(enough" in advice for advice in (ripple, ceiling, transition, elements))
    assert "to 0.27 " in ripple
    rise_db, width_u, count = float(ceiling.split()[4]), float(transition.split()[6]), int(elements.split()[1])

    def eased(rise_db=0.0, width_u=0.13, count=13):
        sidelobes = [
            {"u": [-1, -0.19 - width_u], "max_db": rise_db - 15},
            {"u": [0.19 + width_u, 1], "max_db": rise_db - 20},
        ]
        return changed("flat-13-narrow", array={"count": count, "spacing": 0.5}, sidelobes=sidelobes, limits=limits)

    for key, amount, step in (("rise_db", rise_db, 0.5), ("width_u", width_u, 0.005), ("count", count, 1)):
        assert factorise(eased(**{key: amount}))
        assert lower_bound(eased(**{key: amount - step})).impossible


def test_advice_names_the_gain_limit_when_that_is_the_cause():
    advice = advice_for(changed("flat-13-narrow", limits={"max_ripple_db": 0.3, "min_gain_db": 9}))
    assert any(line.startswith("Lower min_gain_db to 6 (enough") for line in advice)


def test_a_possible_mask_gets_no_advice():
    assert advice_for(changed("flat-13-narrow", limits={"max_ripple_db": 0.3})) == ()


def test_the_command_calls_planar_advice_only_necessary(capsys):
    with pytest.raises(SystemExit) as ended:
        main(["bound", "square-208-impossible", "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert ended.value.code == 0
    assert answer["impossible"] and answer["lower_bound_db"] > 2.2
    assert len(answer["advice"]) == 4 and all("(necessary" in line for line in answer["advice"])
