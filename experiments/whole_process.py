"""Runs the installed command as a user would, and measures the whole process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any


def timed_solve(problem: str, *flags: str, package_folder: str | None = None) -> dict[str, Any]:
    """What result.json holds, with `wall_s` and the peak memory of the largest process, `peak_mb`.

    A `package_folder` holds another copy of phasesearch, which then runs in place of the installed one.
    """
    environment = os.environ | ({"PYTHONPATH": package_folder} if package_folder else {})
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "run"
        command = [str(Path(sys.executable).with_name("phasesearch")), "solve", problem, "--out", str(out), "--quiet"]
        start = time.perf_counter()
        with subprocess.Popen([*command, *flags], stdout=subprocess.DEVNULL, env=environment) as process:
            usage = os.wait4(process.pid, 0)[2]
        measured = {"wall_s": time.perf_counter() - start, "peak_mb": usage.ru_maxrss / 1024}
        return json.loads((out / "result.json").read_text(encoding="utf-8")) | measured
