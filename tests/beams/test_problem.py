"""[[beam]] and [book] in a problem file, and tables of several beams."""

import numpy as np
import pytest

import phasesearch
from phasesearch import InputError, build_problem
from phasesearch.files.excitations import excitations_csv, read_excitations

LINE = {"count": 8, "spacing": 0.5}
PENCIL = {"coverage": [{"u": [0, 0]}]}
FIRST = {"name": "a", **PENCIL}


def follower(name="b", follows="a", **keys):
    return {"name": name, "follows": follows, **(keys or {"flip": "x"}), **PENCIL}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"beam": [FIRST, follower(follows="aa")]}, "follows = 'aa' names no beam; did you mean a?"),
        ({"beam": [FIRST, FIRST]}, '"a": two beams have this name'),
        ({"beam": [FIRST, follower(), follower("c")]}, '"c": it follows "a" just as "b" does'),
        ({"beam": [follower("a", "b"), follower()]}, 'circle: "a" follows "b" follows "a"'),
        ({"beam": [FIRST, follower(follows="b")]}, 'circle: "b" follows "b"'),
        ({"beam": [FIRST, {"follows": "a", **PENCIL}]}, "[[beam]] 2: follows goes with flip"),
        ({"beam": [FIRST, follower(steer=[30, 0])]}, "give no degrees"),
        ({"beam": [FIRST, follower(steer={"u": [0, 1], "count": 600})]}, "over 512 beams"),
        ({"beam": [PENCIL] * 513}, "over 512 beams"),
        ({"beam": [FIRST, {"name": "1", **PENCIL}]}, "take its name for another's number"),
        ({"beam": [FIRST, follower(flip="y")]}, "needs elements on both sides of y = 0"),
        ({"beam": [FIRST, follower(steer=[0.1, 0])], "feed": {"subarray": 2}}, "the [feed] cannot make it"),
        ({"beam": [FIRST, follower()], "array": LINE | {"count": 7}, "limits": {"max_drr": 2}}, "off element 4"),
        ({"beam": [FIRST, {"name": "b", "coverage": [{"center": [0, 0], "radius": 0.1}]}]}, "on the same cut"),
        ({"beam": [FIRST, {"name": "b"}]}, '[[beam]] "b": shaped is missing'),
        ({"beam": [FIRST, {"sidelobes": [{"max_bd": 1}]}]}, "[[beam]] 2: [[sidelobes]] 1: unknown key 'max_bd'"),
        ({"beam": [FIRST, PENCIL], "goal": "sidelobes"}, "needs a ceiling to lower"),
        ({"beam": [FIRST, PENCIL], "goal": "ripple"}, "need a [[shaped]] region"),
        ({"beam": [FIRST, follower()], "control": {"symmetry": "mirror"}}, "these are tied"),
        ({"beam": [FIRST, PENCIL], "book": {"beams": 2}}, "two ways to give several beams"),
        ({"book": {"beams": 513}, **PENCIL}, "from 1 to 512"),
        ({"book": {"beams": 2}, "shaped": [{"u": [0, 0.1]}]}, "cannot have a [[shaped]] region"),
    ],
)
def test_a_wrong_set_of_beams_is_refused_with_its_cause(tables, words):
    with pytest.raises(InputError) as refusal:
        build_problem(**{"array": LINE} | tables)
    assert words in str(refusal.value)


def test_tables_at_the_top_apply_to_every_beam_and_a_limit_on_the_ripple_to_the_shaped():
    problem = build_problem(
        array=LINE,
        sidelobes=[{"beyond": 0.3, "max_db": -15}],
        limits={"max_ripple_db": 0.5, "max_drr": 4},
        beam=[{"coverage": [{"u": [0.5, 0.5]}], "limits": {"max_drr": 2}}, {"shaped": [{"u": [-0.2, 0.2]}]}],
    )
    pencil, flat = problem.each_beam
    assert (problem.goal, pencil.goal, flat.goal, problem.beam_names) == ("ripple", "coverage", "ripple", ("1", "2"))
    assert [(each.limits.max_ripple_db, each.limits.max_drr) for each in (pencil, flat)] == [(None, 2), (0.5, 4)]
    points = np.array([[0.0, 0], [0.55, 0]])
    assert [each.mask.under_ceilings(points).tolist() for each in (pencil, flat)] == [[True, False], [False, True]]


def test_a_range_of_steers_moves_the_regions_of_the_beam_that_it_follows():
    ceilings = [{"u": [-1, -0.3], "max_db": -20}, {"theta_deg": [30, 40], "max_db": -30}]
    scan = {"name": "scan", "follows": "a", "steer": {"u": [-0.4, 0.6], "count": 3}}
    problem = build_problem(array=LINE, beam=[FIRST | {"sidelobes": ceilings}, scan])
    assert problem.beam_names == ("a", "scan 1", "scan 2", "scan 3")
    for own, beam, u in zip(problem.each_beam[1:], problem.beams[1:], (-0.4, 0.1, 0.6), strict=True):
        assert own.mask.outlines[0][:, 0] == pytest.approx(u)
        assert own.mask.ceiling_db(np.array([[-1, 0], [u - 0.31, 0], [u - 0.29, 0]])).tolist() == [-20, -20, np.inf]
        assert abs(own.field(np.array([[u, 0]]), beam.tie.factors)[0]) == pytest.approx(8)
    assert [len(own.mask.ceilings) for own in problem.each_beam] == [2, 2, 2, 1]


@pytest.mark.parametrize("tables", [{"beam": [FIRST]}, {"book": {"beams": 1}, **PENCIL}])
def test_one_beam_keeps_its_files_and_shapes_however_it_is_stated(tables, tmp_path):
    result = phasesearch.solve(build_problem(array=LINE, **tables), workers=1, out=tmp_path / "run")
    assert result.weights.shape == (8,) and "by_beam" not in result.figures.as_dict()
    assert (tmp_path / "run/excitations.csv").read_text().startswith("element,amplitude,phase_deg\n1,")


@pytest.mark.parametrize(
    "text",
    [
        "beam,element,re,im\n1,1,1,0\n1,2,0,1\n2,1,-1,0\n2,2,0.5,0\n",
        "Beam;Element;re;im\nright;2;0,5;0\nleft;1;1;0\nright;1;-1;0\nleft;2;0;1\n",
        "beam_id,amplitude,phase_deg\n0,1,0\n0,1,90\n1,1,180\n1,0.5,0\n",
        "(1,0);(0,1)\n(-1,0);(0.5,0)\n",
    ],
)
def test_a_table_of_beams_goes_by_numbers_or_names_or_rows_of_pairs(text, tmp_path):
    (path := tmp_path / "book.csv").write_text(text)
    weights = read_excitations(path, 2, beams=("left", "right"))
    assert weights == pytest.approx(np.array([[1, 1j], [-1, 0.5]]))
    path.write_text(excitations_csv(weights))
    assert read_excitations(path, 2, beams=("left", "right")) == pytest.approx(weights)


def test_a_beam_called_sum_is_no_row_of_totals(tmp_path):
    (path := tmp_path / "pair.csv").write_text("beam,re,im\nsum,1,0\nsum,1,0\ndifference,1,0\ndifference,-1,0\n")
    assert read_excitations(path, 2, beams=("sum", "difference")).tolist() == [[1, 1], [1, -1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("re,im\n1,0\n0,1\n", "has one set of excitations, and the problem has 2 beams"),
        ("beam,re,im\n1,1,0\n1,0,1\n", "has no rows for beam right"),
        ("beam,re,im\nleft,1,0\nrihgt,0,1\n", "line 3: the problem has no beam 'rihgt'; did you mean right?"),
        ("beam,re,im\n1,1,0\n1,0,1\n2,1,0\n", "beam right: has 1 excitations"),
        ("(1,0);(0,1)\n(1,0);(0,1)\n(1,0);(0,1)\n", "line 3: this is beam 3 of 3, and the problem has 2"),
    ],
)
def test_a_table_that_does_not_fit_the_beams_is_refused(text, words, tmp_path):
    (path := tmp_path / "book.csv").write_text(text)
    with pytest.raises(InputError) as refusal:
        read_excitations(path, 2, beams=("left", "right"))
    assert words in str(refusal.value)
