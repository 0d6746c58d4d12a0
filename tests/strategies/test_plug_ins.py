"""How a plug-in is named, recorded and blamed."""

import hashlib
import json
import sys

import pytest

import phasesearch
from phasesearch import InputError, StrategyError
from phasesearch.search.entrant import Entrant
from phasesearch.search.specs import split_strategies, swept

PROBLEM = "[array]\ncount = 8\nspacing = 0.5\n[[shaped]]\nu = [-0.3, 0.3]\n[[sidelobes]]\nu = [0.6, 1]\nmax_db = -20\n"
MINE = """import numpy as np
from phasesearch.strategies import Strategy

class Mine(Strategy):
    version = "1.2"
    def __init__(self, step_rad: float = 0.5, tries: int = 3, name: str = "a", deep: bool = False):
        self.step_rad, self.asked = step_rad, 0
    def ask(self, count):
        self.asked += 1
        rows = self.space.sample(self.rng, count)
        if self.asked == 2:
            pass  # ask
        return rows
    def tell(self, evaluations):
        pass  # tell
"""
RUN = ["--budget", "6", "--batch-size", "2", "--solutions", "1", "--no-bound", "--workers", "1", "--out", "run"]


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    (tmp_path / "line.toml").write_text(PROBLEM)
    (tmp_path / "mine.py").write_text(MINE)


@pytest.mark.parametrize(
    ("place", "fault", "line", "words"),
    [
        ("ask", "{}['lost']", 12, "failed in ask ("),
        ("ask", "np.linalg.inv(np.zeros((2, 2)))", 12, "LinAlgError: Singular matrix"),
        ("ask", "open('absent.txt')", 12, "FileNotFoundError"),
        ("ask", "raise SystemExit(0)", 12, "SystemExit"),
        ("ask", "rows = [rows[0], rows[1][1:]]", 8, "ragged: row 1 has"),
        ("ask", "rows[1, 2] = np.nan", 8, "phase 2 of row 1 is NaN"),
        ("ask", "rows = rows[0]", 8, "it returned shape ("),
        ("ask", "rows = None", 8, "it returned None"),
        ("ask", "rows = 1j * rows", 8, "complex"),
        ("tell", "evaluations[0].scor", 15, "failed in tell ("),
    ],
)
def test_a_fault_is_the_plug_ins_own_and_the_best_design_is_kept(tmp_path, cli, place, fault, line, words):
    (tmp_path / "mine.py").write_text(MINE.replace(f"pass  # {place}", fault))
    status, _, errors = cli("solve", "line.toml", "--strategy", "./mine.py:Mine", *RUN)
    assert status == 2 and "internal" not in errors and "Traceback" not in errors
    assert 'strategy "./mine.py:Mine"' in errors and f"mine.py, line {line})" in errors and words in errors
    assert "run/excitations.csv" in errors and phasesearch.check("line.toml", "run/excitations.csv").holds


def test_a_mended_plug_in_goes_on_and_the_run_says_that_it_changed(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE.replace("pass  # ask", "{}['lost']"))
    with pytest.raises(StrategyError, match="KeyError: 'lost'") as caught:
        phasesearch.solve("line.toml", "mine.py:Mine", budget=6, batch_size=2, use_bound=False, workers=1, out="run")
    assert caught.value.result.holds and len(caught.value.result.evaluations) == 2
    assert isinstance(caught.value.__cause__, KeyError)

    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path / "run")
    for _ in range(2):
        result = phasesearch.resume(".", workers=1)
        assert len(result.evaluations) == 6
        assert any("has changed" in text and "first 2 candidates" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("source", "spec", "words"),
    [
        (MINE.replace("self.asked += 1", "self.asked += ("), "mine.py:Mine", r"mine.py, line \d+\): SyntaxError"),
        ("import nowhere\n", "mine.py:Mine", r"mine.py, line 1\): ModuleNotFoundError"),
        ("x = (\n", "mine:Mine", r"mine.py, line 1\): SyntaxError"),
        (MINE, "nowhere:Mine", "cannot be loaded: No module named"),
        (MINE, "mine.py:Min", "write mine.py:Mine"),
        (MINE, "mine.py", "write mine.py:Mine"),
        (MINE, "yours.py:Mine", "there is no file yours.py"),
        (MINE, "mine.py:np", "not a subclass"),
        (MINE.replace("step_rad, 0", "step_rad, 1 / 0"), "mine.py:Mine", r"line 7\): ZeroDivisionError"),
        (MINE, "mine.py:Mine:tries=2.5", "tries must be a whole number, not 2.5"),
        (MINE, "mine.py:Mine:step_rad=wide", "step_rad must be a number, not wide"),
        (MINE, "mine.py:Mine:deep=yes", "deep must be true or false"),
        (MINE, "mine.py:Mine:step=1", "parameters are: step_rad, tries"),
        (MINE, "mine.py:Mine:moves=2", "moves must be true or false"),
        (MINE, "tabu:tenure=true", "tenure must be a whole number"),
        (MINE, "tabu:tenure=[2,6]", "a list is a sweep"),
        (MINE, "tabu:tenure=2,tenure=3", "given twice"),
        (MINE, "tabu:tenure=2,6", "write parameters as"),
        (MINE, "tenure=2", "write parameters as"),
    ],
)
def test_one_that_cannot_be_made_is_explained(tmp_path, monkeypatch, source, spec, words):
    (tmp_path / "mine.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    with pytest.raises(InputError, match=words):
        Entrant.of(spec)


def test_a_run_records_its_strategy_and_the_trackers_get_typed_fields(tmp_path, cli):
    import optuna

    assert cli("solve", "line.toml", "--strategy", "./mine.py:Mine:tries=4.0,name=7", *RUN)[0] == 0
    for name in ("run.json", "result.json"):
        recorded = json.loads((tmp_path / "run" / name).read_text())["provenance"]
        assert recorded["parameters"] == {"step_rad": 0.5, "tries": 4, "name": "7", "deep": False}
        assert (recorded["version"], recorded["source_sha256"]) == ("1.2", hashlib.sha256(MINE.encode()).hexdigest())
    phasesearch.export("run", "optuna", out="o.log")
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend("o.log"))
    fields = optuna.load_study(study_name="run", storage=storage).user_attrs
    typed = [fields[f"strategy.{name}"] for name in ("step_rad", "tries", "name", "deep")]
    assert list(map(type, typed)) == [float, int, str, bool] and fields["strategy_version"] == "1.2"


def test_a_helper_beside_it_is_part_of_its_source(tmp_path):
    (tmp_path / "mine.py").write_text("from my_own_helper import STEP\n" + MINE)
    hashes = []
    for step in (1, 2, 1):
        (tmp_path / "my_own_helper.py").write_text(f"STEP = {step}\n")
        entrant = Entrant.of("mine.py:Mine")
        assert step == sys.modules[type(entrant.strategy).__module__].STEP
        hashes.append(entrant.provenance.source_sha256)
    assert hashes[0] == hashes[2] != hashes[1]


def test_in_a_script_only_the_definitions_count():
    def hashed(script):
        exec(script, scope := {"__name__": "__main__"})
        return Entrant.of(scope["Mine"]()).provenance.source_sha256

    script = "STEP = 1\ndef helper(): return STEP + 1\n" + MINE.replace("pass  # ask", "helper()")
    assert hashed(script) == hashed("seeds = 5\n" + script)
    edits = ("STEP = 1", "STEP = 2"), ("STEP + 1", "STEP - 1"), ("== 2", "== 3")
    assert len({hashed(script), *(hashed(script.replace(*edit)) for edit in edits)}) == 4


def test_a_list_is_a_sweep():
    text = "tabu:tenure=[2, 6],explore=[0.1,0.5],relink=0,./a.py:B:sizes=(1,2),lists=[[1,2]], random"
    assert [each for spec in split_strategies(text) for each in swept(spec)] == [
        *(f"tabu:tenure={tenure},explore={explore},relink=0" for tenure in (2, 6) for explore in (0.1, 0.5)),
        "./a.py:B:sizes=(1,2),lists=[1,2]",
        "random",
    ]
    too_many = f"tabu:tenure={list(range(1, 14))},explore=[0,0.1,0.2,0.3,0.4]"
    for spec, words in {too_many: "65 combinations, and the most is 64", "a:b=[]": "list", "a:b=[1,2": "list"}.items():
        with pytest.raises(InputError, match=words):
            swept(spec)
