"""The examples in the README and under docs/ run and print what is shown, and their links lead somewhere.

A page's `sh` and `python` blocks run in order in one empty folder. A block that follows a line ending in a file name
in backticks and a colon is saved under that name instead. Other blocks, such as the `bash` ones that install the
package, are not run.

A `text` block straight after one that runs is the end of what that prints, and a line of three dots stands for any
lines. Numbers may differ by 1%, or by 2 in their last digit, since processors round differently. Counts of candidates
and seconds may differ freely.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from phasesearch.cli.main import _SUMMARIES
from phasesearch.files.problem.schema import TABLES, Document

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`(?P<file>[\w-]+\.\w+)`:\n+)?^```(?P<kind>\w*)\n(?P<code>.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER, FREE = re.compile(r"(-?\d+(?:\.\d+)?)"), re.compile(r"\d+ candidates? in [\d.]+ s")
RUNNERS = {"sh": ["bash", "-eo", "pipefail"], "python": [sys.executable]}


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return BLOCK.sub("", text_of(page))


def is_run(block):
    return block["kind"] in RUNNERS and not is_saved(block)


def is_saved(block):
    return bool(block["file"]) and Path(block["file"]).suffix == {"python": ".py"}.get(
        block["kind"], f".{block['kind']}"
    )


def prints(shown, printed):
    """Whether the lines that a page shows are those that were printed."""
    if shown and shown[0].strip() == "...":
        return any(prints(shown[1:], printed[skipped:]) for skipped in range(len(printed) + 1))
    if not (shown and printed):
        return shown == printed
    ours, theirs = (NUMBER.split(FREE.sub("", " ".join(lines[0].split()))) for lines in (shown, printed))
    return ours[::2] == theirs[::2] and all(map(is_near, ours[1::2], theirs[1::2])) and prints(shown[1:], printed[1:])


def is_near(shown, printed):
    slack = 2 * 10 ** -len(shown.partition(".")[2]) if "." in shown else 0
    return float(printed) == pytest.approx(float(shown), rel=0.01, abs=1.01 * slack)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for bash")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(map(is_run, BLOCK.finditer(text_of(page))))], ids=lambda page: page.name
)
@pytest.mark.quick_cases(3)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path):
    environment = {**os.environ, "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
    for block in BLOCK.finditer(text_of(page)):
        if is_saved(block):
            (tmp_path / block["file"]).write_text(block["code"], encoding="utf-8")
        elif is_run(block):
            script = tmp_path / f"example.{block['kind']}"
            script.write_text(block["code"], encoding="utf-8")
            command = [*RUNNERS[block["kind"]], script.name]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
            assert done.returncode == 0, f"{block['code']}\n{done.stdout}\n{done.stderr}"
            assert "Traceback" not in done.stderr, f"{block['code']}\n{done.stderr}"
            if shown := re.match(r"\n+```text\n(.*?)^```$", block.string[block.end() :], re.MULTILINE | re.DOTALL):
                assert prints(["...", *shown[1].splitlines()], done.stdout.splitlines()), done.stdout


def test_output_that_differs_is_noticed():
    printed = ["ripple 0.1000 dB", "set 1", "scored 32 candidates in 1.2 s"]
    assert prints(["ripple 0.1001 dB", "...", "scored 64 candidates in 9.0 s"], printed)
    assert not any(prints([line, "..."], printed) for line in ("ripple 0.1020 dB", "ripple 0.1000 dBi", "set 1"))
    assert not prints(printed[:2], printed)


def test_the_manual_stays_short():
    assert sum(len(text_of(page).split()) for page in PAGES) <= 15_000


def test_every_key_of_a_problem_file_is_documented():
    text = " ".join(re.findall(r"`[^`\n]+`", " ".join(map(prose_of, PAGES))))
    keys = {key for model in (Document, *TABLES.values()) for key in model.model_fields}
    assert [key for key in keys if not re.search(rf"\b{key}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_every_command_is_listed():
    listed = text_of(ROOT / "docs" / "commands.md")
    assert [name for name in _SUMMARIES if f"`{name}`" not in listed] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = [block["code"].strip() for block in BLOCK.finditer(text_of(PAGES[0])) if "pytest" in block["code"]]
    assert f"\n{command} || exit\n" in text_of(ROOT / ".ci" / "run")
