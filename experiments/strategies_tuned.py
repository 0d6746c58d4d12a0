"""Strategies and their parameters on the problems that are kept for tuning. None is in a suite."""

import argparse
import math
from typing import Any

from markdown_table import OUT, publish
from strategy_tables import median_table

import phasesearch


def tables(count: int | list[int], shaped: list[dict], beyond: float, max_db: float, **limits: float) -> dict[str, Any]:
    array, sidelobes = {"count": count, "spacing": 0.5}, [{"beyond": beyond, "max_db": max_db}]
    return {"array": array, "shaped": shaped, "sidelobes": sidelobes, "limits": limits}


def as_coverage(shaped: dict[str, Any]) -> dict[str, Any]:
    return {"coverage" if key == "shaped" else key: value for key, value in shaped.items()}


def for_eirp(shaped: dict[str, Any]) -> dict[str, Any]:
    return as_coverage(shaped) | {"goal": "eirp"}


def beams(*edges: list[float]) -> list[dict]:
    return [{"u": each} for each in edges]


ELL = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0], [0, 0], [0, 0.5], [-0.5, 0.5]]
PENTAGON = [[-0.6, -0.4], [0.1, -0.6], [0.6, -0.1], [0.3, 0.55], [-0.4, 0.4]]
WIDE_ELL = [[-0.65, -0.65], [0.65, -0.65], [0.65, 0.05], [0.05, 0.05], [0.05, 0.65], [-0.65, 0.65]]
WIDE_PENTAGON = [[-0.7, -0.45], [0.1, -0.75], [0.75, -0.15], [0.4, 0.7], [-0.5, 0.55]]
SPOTS = [{"center": [-0.4, -0.1], "radius": 0.22}, {"u": [0.2, 0.6], "v": [-0.3, 0.4]}]
UNEVEN = [[0.5 * place + 0.12 * math.sin(place**2), 0, 0] for place in range(40)]
PROBLEMS = {
    "two-levels-28": tables(28, [{"u": [-0.7, -0.4]}, {"u": [0, 0.5], "level_db": -3}], 0.09, -22, max_drr=3.5),
    "two-beams-30": tables(30, beams([-0.7, -0.3], [0.1, 0.6]), 0.12, -10, max_drr=1.2),
    "cosecant-34": tables(34, [{"u": [0.08, 0.8], "shape": "cosecant2"}], 0.09, -26, max_drr=2.5, overshoot_db=1),
    "phase-only-36": tables(36, beams([-0.6, 0.5]), 0.12, -13, max_drr=1),
    "three-beams-40": tables(40, beams([-0.8, -0.55], [-0.2, 0.15], [0.5, 0.75]), 0.08, -16, max_drr=2),
    "sector-56": tables(56, beams([-0.55, 0.6]), 0.06, -24, max_drr=3),
    "three-beams-52": tables(52, beams([-0.8, -0.45], [-0.2, 0.1], [0.35, 0.8]), 0.07, -18, max_drr=1.4),
    "pairs-80": tables(80, beams([-0.55, -0.2], [0.05, 0.5]), 0.07, -17, max_drr=1.3)
    | {"array": {"count": 80, "spacing": 0.3}, "feed": {"subarray": [2, 1]}},
    "uneven-40": tables(40, beams([-0.65, -0.25], [0.1, 0.6]), 0.1, -15, max_drr=1.5)
    | {"array": {"positions": UNEVEN}},
    "eirp-48": for_eirp(tables(48, beams([-0.7, -0.3], [0.0, 0.55]), 0.07, -18)),
    "eirp-12x12": for_eirp(tables([12, 12], SPOTS, 0.17, -16)),
    "phase-only-13x13": tables([13, 13], [{"polygon": ELL}], 0.2, -9, max_drr=1),
    "ell-9x9": tables([9, 9], [{"polygon": ELL}], 0.24, -22),
    "rectangle-10x10": tables([10, 10], [{"u": [-0.5, 0.5], "v": [-0.35, 0.35]}], 0.25, -15, max_drr=2),
    "two-spots-12x12": tables([12, 12], SPOTS, 0.17, -24),
    "pentagon-13x13": tables([13, 13], [{"polygon": PENTAGON}], 0.16, -27),
    "pentagon-18x18": tables([18, 18], [{"polygon": WIDE_PENTAGON}], 0.14, -26),
    "ell-18x18": tables([18, 18], [{"polygon": WIDE_ELL}], 0.15, -16, max_drr=2.5),
    "phase-only-20x20": tables([20, 20], [{"polygon": WIDE_PENTAGON}], 0.14, -10, max_drr=1),
    "eirp-20x20": for_eirp(tables([20, 20], [{"polygon": WIDE_PENTAGON}], 0.13, -16)),
    "surface-22x22": as_coverage(tables([22, 22], [{"polygon": WIDE_ELL}], 0.13, -12, max_drr=1)),
    "surface-36x36": as_coverage(tables([36, 36], [{"polygon": WIDE_PENTAGON}], 0.1, -11, max_drr=1)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("strategies", nargs="+", help="such as tabu tabu:relink=0")
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--budget", type=int, default=192)
    args = parser.parse_args()
    found = phasesearch.compare(
        [phasesearch.build_problem(name=name, **PROBLEMS[name]) for name in args.problems],
        args.strategies,
        seeds=args.seeds,
        budget=args.budget,
        batch_size=16,
        solutions=1,
        out=OUT / "tuning",
        overwrite=True,
    )
    publish("tuning", median_table(found))


if __name__ == "__main__":
    main()
