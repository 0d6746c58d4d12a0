"""The recipe for a new limit in docs/development.md, followed word for word on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
PROBLEM = """
[array]
count = 10
spacing = 0.5
[[coverage]]
u = [-0.15, 0.15]
[limits]
max_level_db = 0.4
[hardware]
phase_bits = 8
"""


def test_a_limit_is_one_key_and_one_class(tmp_path):
    recipe = (ROOT / "docs/development.md").read_text(encoding="utf-8").partition("### To add a limit")[2]
    (settings, key), (module, source) = re.findall(r"`([\w/]+\.py)`:\n\n```py\n(.*?)```", recipe, re.DOTALL)
    package = shutil.copytree(ROOT / "phasesearch", tmp_path / "phasesearch")
    for folder in ("strategies", "problems"):
        shutil.copytree(ROOT / folder, package / folder)
    text = (package / settings).read_text()
    (package / settings).write_text(
        re.sub(r"(class Limits:.*?\n)(\n\n@)", rf"\1{key}\2", text, count=1, flags=re.DOTALL)
    )
    (package / module).write_text(source)
    (tmp_path / "p.toml").write_text(PROBLEM)

    command = [sys.executable, "-c", "from phasesearch.cli.main import main; main()", "solve", "p.toml", "--json"]
    options = ["--budget", "2", "--solutions", "1", "--workers", "1"]
    done = subprocess.run(command + options, cwd=tmp_path, env=os.environ | {"PYTHONPATH": "."}, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    result = json.loads(done.stdout)
    _, amplitude, phase_deg = np.loadtxt(tmp_path / "runs/p/excitations.csv", delimiter=",", skiprows=1).T
    u = np.linspace(-1, 1, 2001)
    size = np.abs(np.exp(1j * np.pi * np.outer(u, np.arange(10))) @ (amplitude * np.exp(1j * np.radians(phase_deg))))
    assert 0.38 < 20 * np.log10(size.max() / size[np.abs(u) < 0.1501].min()) < 0.411
    assert abs(result["margins_db"]["max_level_db"]) < 0.05 and result["hardware"]["holds"]
    assert 0 <= result["upper_bound_db"] - result["edge_gain_db"] < 0.2
