"""The contract that every strategy keeps, and how plug-ins are found."""

from importlib import metadata

import numpy as np
import pytest

import phasesearch
from phasesearch.search.registry import describe_strategy, make_strategy, strategy_names
from phasesearch.strategies import Evaluation, PhaseSpace, Strategy

SPACES = {
    "one point": np.zeros((1, 2)),
    "line": np.column_stack([np.arange(5.0), np.zeros(5)]),
    "two beams": np.column_stack([np.r_[0:4, 9:13], np.zeros(8)]),
    "surface": np.mgrid[:7, :6].reshape(2, -1).T.astype(float),
}


def play(name, places, seed, rounds=4):
    """Everything that a strategy asks when it is told of a smooth bowl, with some failures."""
    strategy, space, asked = make_strategy(name), PhaseSpace(places), []
    strategy.start(space, np.random.default_rng(seed))
    for _ in range(rounds):
        batch = np.asarray(strategy.ask(16))
        if not batch.size:
            break
        assert batch.shape[1:] == (space.size,) and len(batch) <= 16 and np.isfinite(batch).all()
        told = []
        for phases in space.canonical(batch):
            failed, score = len(asked) % 7 == 3, float(((space.encode(phases) - 0.4) ** 2).sum())
            outcome = {"score": np.inf, "outcome": "failed"} if failed else {"score": score, "outcome": "solved"}
            told.append(Evaluation(index=len(asked), phases_rad=phases, final_phases_rad=phases, **outcome))
            asked.append(told[-1])
        strategy.tell(told)
    return np.array([e.phases_rad for e in asked]), min(e.score for e in asked)


@pytest.mark.parametrize("places", SPACES.values(), ids=SPACES)
@pytest.mark.parametrize("name", strategy_names())
def test_contract(name, places):
    state = np.random.get_state()[1].copy()
    np.testing.assert_array_equal(play(name, places, 1)[0], play(name, places, 1)[0])
    np.testing.assert_array_equal(state, np.random.get_state()[1])


@pytest.mark.parametrize("places", ["two beams", "surface"])
@pytest.mark.parametrize("name", ["tabu", "genetic", "tpe"])
@pytest.mark.quick_cases(3)
def test_learners_beat_random_in_a_bowl(name, places):
    own, chance = ([play(each, SPACES[places], seed, 12)[1] for seed in range(3)] for each in (name, "random"))
    assert np.median(own) < np.median(chance)


@pytest.mark.parametrize("name", strategy_names())
def test_each_reaches_a_design_that_holds(name):
    result = phasesearch.solve("flat-13-wide", name, budget=24, batch_size=8, solutions=1, workers=1, use_bound=False)
    assert result.holds and result.figures.ripple_db < 0.446


def test_the_grid_is_whole_and_its_first_picks_are_spread():
    space, grid = PhaseSpace(SPACES["line"], steps=6), make_strategy("grid")
    grid.start(space, np.random.default_rng(0))
    cells = np.rint(space.canonical(grid.ask(5000)) * 3 / np.pi).astype(int) % 6
    assert grid.planned() == len(cells) == len(np.unique(cells, axis=0)) == 6**4
    assert all(len(set(column)) == 6 for column in cells[:40, 1:].T)
    assert not len(grid.ask(1))


@pytest.mark.parametrize("places", SPACES.values(), ids=SPACES)
def test_the_view_round_trips_and_stays_small(places):
    space = PhaseSpace(places)
    angles = np.random.default_rng(0).uniform(-0.2, 0.2, (5, space.dimension))
    np.testing.assert_allclose(space.encode(space.decode(angles)), angles, atol=1e-9)
    assert space.dimension <= min(space.size - 1, 20)


@pytest.mark.parametrize("name", ["line", "two beams", "surface"])
def test_moves_stay_nearer_than_fresh_phases_and_grow_with_the_step(name):
    space, rng = PhaseSpace(SPACES[name]), np.random.default_rng(0)
    starts = space.sample(rng, 200)
    small, large = (
        np.median([space.distance_rad(start, space.nudge(rng, start, step_rad)) for start in starts])
        for step_rad in (0.1, 0.4)
    )
    assert 0 < 2 * small < large < np.median(space.distance_rad(starts[0], starts[1:]))


@pytest.mark.parametrize("places", SPACES.values(), ids=SPACES)
def test_mixing_a_design_with_its_mirror_image_changes_nothing(places):
    space, rng = PhaseSpace(places, mirrored=True), np.random.default_rng(0)
    for phases in space.sample(rng, 20):
        np.testing.assert_allclose(np.exp(1j * space.mix(rng, phases, -phases)), np.exp(1j * phases), atol=1e-9)


def test_a_mix_on_a_line_takes_each_step_from_between_its_parents():
    space, rng = PhaseSpace(SPACES["line"]), np.random.default_rng(0)
    gentle, steep = space.decode(np.full(4, 0.2)), space.decode(np.full(4, 1.5))
    steps = space.encode(np.array([space.mix(rng, gentle, steep) for _ in range(50)]))
    assert (steps.min(), steps.max()) == pytest.approx((0.2, 1.5))
    assert any(np.ptp(row) > 1 for row in steps)


def test_a_basin_is_found_across_the_seam_and_in_the_mirror():
    space = PhaseSpace(SPACES["line"], mirrored=True)
    ends = space.decode(np.array([[0.5, 1, 0, 0], [3.12, 0.4, 0.4, 0.4]]))
    assert space.find_basin(-ends[0], ends) == 0
    assert space.find_basin(space.decode([-3.12, 0.4, 0.4, 0.4]), ends) == 1
    assert space.find_basin(np.zeros(5), ends) is None and space.find_basin(ends[0], []) is None
    assert space.is_clear(np.zeros(5), ends) and not space.is_clear(ends[1], ends)


class Level(Strategy):
    def ask(self, count):
        return np.zeros((count, self.space.size))


def test_a_plug_in_is_found_by_entry_point(monkeypatch):
    point = metadata.EntryPoint("mine", "phasesearch.strategies.random:Random", "phasesearch.strategies")
    monkeypatch.setattr(metadata, "entry_points", lambda **which: metadata.EntryPoints([point]).select(**which))
    assert "mine" in strategy_names()
    assert describe_strategy(make_strategy("mine")) == "random"


def test_repeats_cost_no_budget_and_end_the_search():
    result = phasesearch.solve("flat-13-narrow", Level(), budget=50, workers=1, use_bound=False)
    assert (len(result.evaluations), result.stop_reason) == (1, "exhausted")


@pytest.mark.parametrize(
    ("spec", "message"),
    [("taboo", 'did you mean "tabu"'), ("tabu:tenur=3", "parameters are: step_rad"), ("tabu:explore=7", "between")],
)
def test_a_bad_spec_is_explained(spec, message):
    with pytest.raises(phasesearch.InputError, match=message):
        make_strategy(spec)
