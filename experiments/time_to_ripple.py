"""Whole-process time to a given ripple, against a multi-start script run on the same machine just before.

The script is called as `python SCRIPT PROBLEM.toml STARTS` and must print a line for each start that holds a
Python dict with `ripple_db` and `holds`, and ends with the start's seconds, as in "12.3s". It gets one
BLAS thread, since NumPy's and SciPy's thread pools slow each other down, and runs two cases at a time.
"""

import argparse
import ast
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import resources

import numpy as np
from markdown_table import markdown, publish
from whole_process import timed_solve

# The ripple in dB to reach, and the script's starts. With one start, that start's time is the yardstick.
CASES = {"triangle-15x15": (0.403, 8), "square-208": (0.136, 8), "contour-32x32": (0.140, 1)}


def script_starts(script: str, case: str) -> list[tuple[float, float]]:
    """Each start's ripple (infinite if it does not hold) and seconds."""
    path = resources.files("phasesearch.problems") / f"{case}.toml"
    command, one_thread = [sys.executable, script, str(path), str(CASES[case][1])], {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, env=os.environ | one_thread, capture_output=True, text=True, check=True)
    print(done.stdout, end="", file=sys.stderr, flush=True)
    lines = [(ast.literal_eval(d), float(s)) for d, s in re.findall(r"(\{.*\}) ([\d.]+)s$", done.stdout, re.MULTILINE)]
    return [(figures["ripple_db"] if figures["holds"] else np.inf, seconds) for figures, seconds in lines]


def row(case: str, theirs: list[tuple[float, float]], seeds: int) -> list[str]:
    ripple_db, starts = CASES[case]
    ripples_db, seconds = np.transpose(theirs)
    successes = int((ripples_db <= ripple_db).sum())
    theirs_s = seconds.sum() / max(successes, 1)
    runs = [timed_solve(case, "--stop-at", str(ripple_db), "--seed", str(seed)) for seed in range(seeds)]
    reached = sum(run["holds"] and run["ripple_db"] <= ripple_db for run in runs)
    ours_s = [run["wall_s"] for run in runs]
    over = "over " if starts > 1 and not successes else ""
    return [
        case,
        f"{ripple_db:g}",
        f"{successes} of {starts} (best {ripples_db.min():.3f})",
        f"{over}{theirs_s:.0f}",
        f"{reached} of {seeds}",
        f"{sum(ours_s) / max(reached, 1):.1f} ({min(ours_s):.1f} to {max(ours_s):.1f})",
        f"{over}{theirs_s * reached / sum(ours_s):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("script", help="the rival")
    parser.add_argument("--cases", default=",".join(CASES), help="with commas (%(default)s)")
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    headings = ["Case", "Ripple, dB", "Script's successes", "Script, s", "Our successes", "Ours, s", "Times as fast"]
    cases = args.cases.split(",")
    with ThreadPoolExecutor(2) as pool:
        theirs = {case: pool.submit(script_starts, args.script, case) for case in reversed(cases)}
    publish("time_to_ripple", markdown(headings, [row(case, theirs[case].result(), args.seeds) for case in cases]))


if __name__ == "__main__":
    main()
