"""A program written against a release keeps working: its names, arguments, flags and JSON keys are all still there.

Each JSON file here is what one release offers. To record a release, run this file with that release installed, in an
empty folder, and save what it prints.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import sys
from pathlib import Path

import pytest

import phasesearch
from phasesearch import strategies
from phasesearch.cli.main import _SUMMARIES, main

PROBLEM = """
[array]
count = 6
spacing = 0.5
[[shaped]]
u = [-0.2, 0.2]
[[sidelobes]]
beyond = 0.4
max_db = -12
"""
BUILT = "[hardware]\nphase_bits = 6\n[tolerances]\nphase_rms_deg = 2\ntrials = 20\n"
QUICK = "--budget 2 --workers 1 --quiet"
COMMANDS = [
    f"solve built.toml {QUICK} --solutions 1 --out run",
    "resume run --workers 1 --quiet",
    "check built.toml run/excitations.csv",
    "quantise built.toml run/excitations.csv",
    "bound line.toml",
    "factorise line.toml",
    f"tradeoff line.toml --drr 3 {QUICK}",
    f"compare line.toml --strategies tabu --seeds 2 {QUICK}",
    "runs run",
    "export run --to npz",
    "problems",
    "init arc-25",
    "inspect arc-25-positions.csv",
]


def arguments(function):
    """Each argument as "name=default", with its position if it can be given by position."""
    found = []
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        is_plain = isinstance(each.default, str | int | float | None)
        found.append(
            (f"{place}:" if each.kind is each.POSITIONAL_OR_KEYWORD else "")
            + each.name
            + (f"={each.default!r}" if is_plain else "")
        )
    return found


def names():
    offered = {}
    for module in (phasesearch, strategies):
        for name in module.__all__:
            value, label = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(value):
                offered[label] = arguments(value)
                continue
            members = {key: member for key, member in inspect.getmembers(value) if not key.startswith("_")}
            fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
            offered[label] = sorted({*members, *fields} - set(dir(Exception)))
            methods = {key: member for key, member in members.items() if inspect.isfunction(member)}
            offered |= {f"{label}.{key}": arguments(method) for key, method in methods.items()}
    return offered


def flags():
    commands = {name: importlib.import_module(f"phasesearch.cli.{name}").command for name in _SUMMARIES}
    return {name: [flag for p in each.params for flag in p.opts if flag[0] == "-"] for name, each in commands.items()}


def problem_keys():
    phasesearch.load_problem("flat-20")
    schema = next(module for name, module in sys.modules.items() if name.startswith("phasesearch") and "schema" in name)
    return {name: list(table.model_fields) for name, table in {"": schema.Document, **schema.TABLES}.items()}


def key_paths(value, above=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, above)}
    items = value.items() if isinstance(value, dict) and not above.endswith(("versions.", "outcomes.")) else ()
    return {path for key, item in items for path in (above + key, *key_paths(item, f"{above}{key}."))}


def json_keys():
    Path("line.toml").write_text(PROBLEM)
    Path("built.toml").write_text(PROBLEM + BUILT)
    found = {}
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
            main([*command.split(), "--json"])
        paths = key_paths(json.loads(output.getvalue()))
        found[command.split()[0]] = sorted(path for path in paths if "plain.violations." not in path)
    return found


PARTS = {part.__name__: part for part in (names, flags, problem_keys, json_keys)}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_was_released_has_gone(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 50)
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    today, releases = PARTS[part](), list(Path(__file__).parent.glob("*.json"))
    assert releases
    for release in releases:
        for name, offered in json.loads(release.read_text())[part].items():
            assert name in today and set(offered) <= set(today[name]), (name, set(offered) - set(today.get(name, ())))


if __name__ == "__main__":
    print(json.dumps({name: part() for name, part in PARTS.items()}, indent=1))
