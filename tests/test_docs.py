"""The examples in the README and under docs/ run, and the links between the pages lead somewhere.

A page's `sh` and `python` blocks run in order in one empty folder. A block that follows a line ending in a file name
in backticks and a colon is saved under that name instead. Other blocks, such as the `bash` ones that install the
package, are not run.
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

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`(?P<file>[\w-]+\.\w+)`:\n+)?^```(?P<kind>\w*)\n(?P<code>.*?)^```$", re.MULTILINE | re.DOTALL)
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


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for bash")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(map(is_run, BLOCK.finditer(text_of(page))))], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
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
