import json
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasesearch import InputError, read_log
from phasesearch.search.interface import Evaluation
from phasesearch.storage import log
from phasesearch.storage.record import RUN_RECORD, new_record
from phasesearch.storage.store import claim, is_busy

RECORD = new_record(problem="p", strategy="s", state="unfinished", settings={}, inputs={}, originals={})


def contents(folder):
    files = [
        path for path in folder.rglob("*") if path.is_file() and path.name not in (RUN_RECORD, ".phasesearch.lock")
    ]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def write_run(folder, files, overwrite=False):
    with claim(folder, RUN_RECORD, overwrite) as store:
        store.start(RECORD, files)


def write_log(folder, rows):
    evaluations = [
        Evaluation(
            index=index, phases_rad=np.array(row), final_phases_rad=-np.array(row), score=row[0], outcome="solved"
        )
        for index, row in enumerate(rows)
    ]
    log.append(folder / log.EVALUATIONS, map(log.evaluation_row, evaluations))


def test_overwriting_removes_only_our_files(tmp_path):
    write_run(tmp_path, {"a.txt": "old", "sub/b.txt": "old", "gone/c.txt": "old"})
    (tmp_path / "sub/notes.txt").write_text("mine")
    (tmp_path / "new.txt").write_text("mine too")
    with pytest.raises(InputError, match="--overwrite"):
        write_run(tmp_path, {})
    write_run(tmp_path, {"new.txt": "new", "copy.txt": tmp_path / "a.txt"}, overwrite=True)
    assert contents(tmp_path) == {
        "sub/notes.txt": "mine",
        "new.txt.bak": "mine too",
        "new.txt": "new",
        "copy.txt": "old",
    }
    assert not (tmp_path / "gone").exists()


def test_a_record_cannot_have_files_outside_its_folder_removed(tmp_path):
    (tmp_path / "precious").write_text("mine")
    write_run(tmp_path / "run", {})
    names = ["../precious", str(tmp_path / "precious")]
    (tmp_path / "run" / RUN_RECORD).write_text(json.dumps(RECORD | {"files": {"inputs": names}}))
    write_run(tmp_path / "run", {}, overwrite=True)
    assert (tmp_path / "precious").exists()


@pytest.mark.parametrize(
    "text",
    ["{}", "not json", json.dumps(RECORD | {"format_version": 99, "files": {}})],
    ids=["empty", "not json", "newer"],
)
def test_a_record_that_is_not_ours_is_never_overwritten(tmp_path, text):
    (tmp_path / RUN_RECORD).write_text(text)
    with pytest.raises(InputError, match=r"run\.json"):
        write_run(tmp_path, {}, overwrite=True)
    assert (tmp_path / RUN_RECORD).read_text() == text


def test_a_folder_has_one_writer(tmp_path):
    with claim(tmp_path, RUN_RECORD, False):
        assert is_busy(tmp_path)
        with pytest.raises(InputError, match="in use"):
            write_run(tmp_path, {}, overwrite=True)
    assert not is_busy(tmp_path)


def test_a_failed_write_leaves_the_old_files(tmp_path):
    with pytest.raises(ZeroDivisionError), claim(tmp_path, RUN_RECORD, False) as store:
        store.start(RECORD, {"a.txt": "old"})
        with store.staging("inputs") as stage:
            (stage / "a.txt").write_text("half")
            raise ZeroDivisionError
    assert contents(tmp_path) == {"a.txt": "old"}


@pytest.mark.parametrize("name", ["file", "file/run"])
def test_a_file_is_no_folder(tmp_path, name):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="file"):
        write_run(tmp_path / name, {}, overwrite=True)


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1, max_size=5))
def test_floats_come_back_bit_for_bit(rows):
    with tempfile.TemporaryDirectory() as folder:
        write_log(Path(folder), rows)
        back = log.read_evaluations(Path(folder))
    assert np.array([each.phases_rad for each in back]).tobytes() == np.array(rows).tobytes()
    assert [each.score for each in back] == [row[0] for row in rows]


def test_a_long_log_reads_as_a_table_without_its_half_line(tmp_path):
    write_run(tmp_path, {})
    assert len(read_log(tmp_path)) == 0
    rows = np.random.default_rng(0).uniform(-np.pi, np.pi, (3000, 4))
    write_log(tmp_path, rows)
    with (tmp_path / log.EVALUATIONS).open("a") as file:
        file.write('{"index":3000,"sco')
    table = read_log(tmp_path)
    assert np.array_equal(table[[f"phase_{point}_rad" for point in (1, 2, 3, 4)]], rows)
    assert np.array_equal(table.final_phase_4_rad, -rows[:, 3])
    assert list(table["index"]) == list(range(3000))


def test_an_infinite_score_is_strict_json(tmp_path):
    phases = np.zeros(2)
    failed = Evaluation(index=0, phases_rad=phases, final_phases_rad=phases, score=np.inf, outcome="failed")
    log.append(tmp_path / log.EVALUATIONS, [log.evaluation_row(failed)])
    assert json.loads((tmp_path / log.EVALUATIONS).read_text())["score"] is None
    assert log.read_evaluations(tmp_path)[0].score == np.inf


@pytest.mark.parametrize(("line", "message"), [("{oops\n", "line 2"), ("", "line 2"), ("[1]\n", "damaged")])
def test_damage_inside_a_log_is_named(tmp_path, line, message):
    write_log(tmp_path, np.ones((3, 2)))
    first, _, last = (tmp_path / log.EVALUATIONS).read_text().splitlines(keepends=True)
    (tmp_path / log.EVALUATIONS).write_text(first + line + last)
    with pytest.raises(InputError, match=message):
        log.read_evaluations(tmp_path)
