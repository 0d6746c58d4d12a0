"""Time and peak memory on one core, as an array grows from 256 to 16,384 elements.

The coverage stays the same disc, so the control points grow with the elements. Its sidelobes begin 1.3 lobes away.
"""

import argparse
import math
import tempfile
import time
from pathlib import Path

import numpy as np
import tomli_w
from markdown_table import markdown, publish
from threadpoolctl import threadpool_limits
from whole_process import timed_solve

import phasesearch
from phasesearch.convex.scorer import Scorer
from phasesearch.search.plan import phase_space

KERNEL_BATCH = 16


def tables(side: int, layout: str) -> dict:
    array: dict = {"count": [side, side], "spacing": 0.5} | ({"lattice": layout} if layout == "triangular" else {})
    if layout == "scattered":
        sites = np.argwhere(np.ones((side, side, 1))) / 2
        array = {"positions": sites + np.random.default_rng(0).uniform(-0.1, 0.1, sites.shape) * [1, 1, 0]}
    coverage, sidelobes = [{"center": [0.0, 0.0], "radius": 0.3}], [{"beyond": 2.6 / side, "max_db": -20}]
    return {"array": array, "coverage": coverage, "sidelobes": sidelobes}


def candidate_s(side: int, layout: str) -> float:
    """The mean of a batch where the kernel scores, and otherwise one candidate's. Setting up is left out."""
    scorer = Scorer(phasesearch.build_problem(**tables(side, layout)))
    first, *batch = phase_space(scorer).sample(np.random.default_rng(0), 1 + KERNEL_BATCH)
    scorer.score(first, best=-1e9)  # dropped at once
    start = time.perf_counter()
    scored = scorer.score_together(np.array(batch)) if scorer.uses_kernel else [scorer.score(batch[0])]
    return (time.perf_counter() - start) / len(scored)


def whole_run(side: int) -> dict:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / f"disc-{side}.toml"
        path.write_text(tomli_w.dumps(tables(side, "square")), encoding="utf-8")
        return timed_solve(str(path), "--budget", "2", "--solutions", "1", "--workers", "1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", default="16,32,64,128", help="elements along a side, with commas (%(default)s)")
    parser.add_argument("--quick", action="store_true", help="one small array only")
    args = parser.parse_args()
    rows, sides = [], [8] if args.quick else [int(side) for side in args.sides.split(",")]
    for side, run in zip(sides, [whole_run(side) for side in sides], strict=True):  # before this process grows
        with threadpool_limits(1):
            seconds = [f"{candidate_s(side, layout):.3f}" for layout in ("square", "triangular", "scattered")]
        growth = side**2 * math.log(side) / (sides[0] ** 2 * math.log(sides[0]))
        standing = ("certified" if run["certified_by"] else "verified") if run["holds"] else "fails"
        whole = [f"{run['edge_gain_db']:.2f}", standing, f"{run['wall_s']:.0f}", f"{run['peak_mb']:.0f}"]
        rows.append([f"{side**2:,}", f"{growth:.0f}", *seconds, *whole])
    candidates = ["A candidate, s", "Triangular, s", "Off a lattice, s"]
    whole_runs = ["Edge gain, dB", "Standing", "Whole run, s", "Peak memory, MB"]
    publish("sizes", markdown(["Elements", "N log N", *candidates, *whole_runs], rows))


if __name__ == "__main__":
    main()
