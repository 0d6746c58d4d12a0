"""This checkout against an earlier release: whole runs with the same number of candidates, on the same cores."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from markdown_table import markdown, publish
from whole_process import timed_solve

import phasesearch

CASES = ("triangle-15x15", "square-208", "broadcast-8x8")


def row(case: str, candidates: int, release_folder: str) -> list[object]:
    figure, flags = phasesearch.load_problem(case).aim.figure, ("--budget", str(candidates))
    timed_solve(case, "--budget", "1")  # This compiles the kernel, if no run has yet.
    theirs, ours = timed_solve(case, *flags, package_folder=release_folder), timed_solve(case, *flags)
    rates = [run["evaluations"] / run["wall_s"] for run in (theirs, ours)]
    figures = [f"{run[figure]:.4f}" if run["holds"] else "fails" for run in (theirs, ours)]
    return [case, *(f"{rate:.0f}" for rate in rates), f"{rates[1] / rates[0]:.1f}", *figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="da2c72d", help="a commit (%(default)s, which is version 0.1)")
    parser.add_argument("--candidates", type=int, default=2048)
    args = parser.parse_args()
    source = f"git+{Path(__file__).resolve().parents[1].as_uri()}@{args.release}"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, "-m", "pip", "-q", "install", "--no-deps", "--target", folder, source], check=True
        )
        rows = [row(case, args.candidates, folder) for case in CASES]
    headings = ["Case", "Its candidates a second", "Ours", "Times as many", "Its figure, dB", "Ours, dB"]
    publish("against_release", markdown(headings, rows))


if __name__ == "__main__":
    main()
