"""The search for codes against plain rounding, at 6 phase bits and 0.5 dB steps."""

import argparse
import time
from pathlib import Path

import phasesearch
from phasesearch.executors.base import one_blas_thread
from phasesearch.hardware.quantise import quantise
from phasesearch.problem.settings import Hardware
from phasesearch.verify.figures import Figures
from phasesearch.verify.verifier import Verifier

HARDWARE = Hardware(phase_bits=6, attenuator_step_db=0.5, attenuator_range_db=31.5)
PROBLEMS = ("flat-20", "cosecant-16", "square-208")
HEADINGS = (
    "Problem",
    "Ripple before, dB",
    "Plain: violation, dB",
    "Plain: ripple, dB",
    "Search: violation, dB",
    "Search: ripple, dB",
    "Holds",
    "Search, s",
)


def cells(figures: Figures) -> list[str]:
    """The most that any limit is broken by (0 if the design holds), and the ripple."""
    return [f"{max((v.excess_db for v in figures.violations), default=0):.2f}", f"{figures.ripple_db:.3f}"]


def row(name: str, seed: int, quick: bool) -> list[str]:
    problem = phasesearch.load_problem(name)
    budget = 4 if quick else 12 if problem.array.count > 100 else None
    result = phasesearch.solve(problem, seed=seed, budget=budget)
    started = time.perf_counter()
    with one_blas_thread():
        found = quantise(Verifier(problem), HARDWARE, [d.weights for d in result.designs], seed, 0.1 if quick else 1)
    after = [*cells(found.figures), "yes" if found.figures.holds else "no", f"{time.perf_counter() - started:.1f}"]
    return [name, f"{found.before.ripple_db:.3f}", *cells(found.plain), *after]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="one line, with a tenth of the steps")
    arguments = parser.parse_args()
    rows = [row(name, arguments.seed, arguments.quick) for name in PROBLEMS[: 1 if arguments.quick else None]]
    table = "".join(f"| {' | '.join(line)} |\n" for line in [HEADINGS, ["---"] * len(HEADINGS), *rows])
    out = Path(__file__).parent / "out"
    out.mkdir(exist_ok=True)
    (out / "quantisation.md").write_text(table, encoding="utf-8")
    print(table, end="")


if __name__ == "__main__":
    main()
