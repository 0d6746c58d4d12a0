import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

import phasesearch

LAYOUT = [["x", "y"], [0, 0.0], [0.5, 1e-3], [1.25, -2]]


def save(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_table_is_found_under_a_title_and_behind_a_cover_sheet(tmp_path):
    rows = [['The 3 "best" positions'], [], *([None, *row] for row in LAYOUT)]
    facts = phasesearch.inspect(save(tmp_path / "l.xlsx", Notes=[["Made in", 2024]], Table=rows, Old=LAYOUT))
    assert facts["positions"] == [[0, 0, 0], [0.5, 1e-3, 0], [1.25, -2, 0]]
    assert "sheet 'Table': only this sheet is read, and not 'Old'" in facts["warnings"][0]


def test_every_table_of_a_problem_may_be_a_workbook_behind_backslashes(tmp_path):
    (tmp_path / "data").mkdir()
    save(tmp_path / "data/layout.xlsx", A=LAYOUT)
    save(tmp_path / "data/new.xlsx", A=[["theta_deg", "gain_db"], *([angle, 3] for angle in range(-90, 91, 10))])
    save(tmp_path / "data/a.xlsx", A=[["amplitude"], [1], [0.5], [1]])
    weights = save(tmp_path / "w.xlsx", A=[["element", "amplitude", "phase_deg"], [1, 1, 0], [2, 0.5, 0], [3, 1, 0]])
    (tmp_path / "p.toml").write_text(
        "[array]\npositions = 'data\\layout.xlsx'\nelement = \"data\\new.xlsx\"\n"
        "[feed]\namplitudes = '.\\data\\a.xlsx'\n"
        "[[shaped]]\nu = [0, 0]\n"
    )
    assert phasesearch.check(tmp_path / "p.toml", weights).gain_db == pytest.approx(3 + 10 * np.log10(2.5**2 / 2.25))
    phasesearch.solve(tmp_path / "p.toml", budget=1, workers=1, out=tmp_path / "run")
    assert phasesearch.check(tmp_path / "run/problem.toml", weights).holds


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([*LAYOUT, [2, "two"]], "sheet 'A', line 5: y must be a finite number"),
        ([*LAYOUT, [2, "=A5/2"]], "sheet 'A', cell B5: its formula has no stored value"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, rows, words):
    with pytest.raises(phasesearch.InputError, match=words):
        phasesearch.inspect(save(tmp_path / "l.xlsx", A=rows))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda xml: xml[:-60], "damaged"),
        (lambda xml: xml + b" " * 40_000_000, "unpacks to over"),
        (lambda xml: xml.replace(b'<row r="4"', b'<row r="4000000000"'), "runs past"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "damaged"),
    ],
    ids=["short", "large", "far", "entity"],
)
def test_a_damaged_or_oversized_workbook_is_refused(tmp_path, change, words, monkeypatch):
    monkeypatch.setattr("phasesearch.files.tables.workbook.MAX_WORKBOOK_CELLS", 1000)
    with (
        zipfile.ZipFile(save(tmp_path / "good.xlsx", A=LAYOUT)) as good,
        zipfile.ZipFile(tmp_path / "bad.xlsx", "w", zipfile.ZIP_DEFLATED) as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, change(good.read(name)) if "sheet1" in name else good.read(name))
    with pytest.raises(phasesearch.InputError, match=rf"bad\.xlsx.*{words}"):
        phasesearch.inspect(tmp_path / "bad.xlsx")
