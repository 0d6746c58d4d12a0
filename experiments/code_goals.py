"""The search for codes against plain rounding, for several goals and numbers of phase bits."""

import argparse
import time

from markdown_table import markdown, publish

import phasesearch
from phasesearch.executors.base import one_blas_thread
from phasesearch.hardware.quantise import quantise
from phasesearch.problem.settings import Hardware
from phasesearch.verify.figures import Figures
from phasesearch.verify.verifier import Verifier

BITS = {
    "pencil-20": (3,),
    "column-12-band": (3,),
    "broadcast-8x8": (3,),
    "reflectarray-3228": (2, 3),
    "surface-100x100": (2, 3),
}
HEADINGS = (
    "Problem",
    "Goal",
    "Bits",
    "Before, dB",
    "Plain: violation, dB",
    "Plain, dB",
    "Search: violation, dB",
    "Search, dB",
    "Search, s",
)


def rows(name: str, seed: int, quick: bool) -> list[list[str]]:
    """Attenuators have 0.5 dB steps, where the problem lets the amplitudes vary."""
    problem = phasesearch.load_problem(name)
    designs = [each.weights for each in phasesearch.solve(problem, seed=seed, budget=4 if quick else 16).designs]

    def cells(figures: Figures) -> list[str]:
        violation_db = max((each.excess_db for each in figures.violations), default=0)
        return [f"{violation_db:.2f}", f"{getattr(figures, problem.aim.figure):.2f}"]

    found = []
    for bits in BITS[name]:
        hardware = Hardware(phase_bits=bits, attenuator_step_db=0.5, attenuator_range_db=31.5)
        started = time.perf_counter()
        with one_blas_thread():
            codes = quantise(Verifier(problem), hardware, designs, seed, 0.1 if quick else 1)
        figures = [cells(codes.before)[1], *cells(codes.plain), *cells(codes.figures)]
        found.append([name, problem.aim.words, str(bits), *figures, f"{time.perf_counter() - started:.1f}"])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="one problem, with a tenth of the steps")
    arguments = parser.parse_args()
    names = list(BITS)[: 1 if arguments.quick else None]
    lines = [row for name in names for row in rows(name, arguments.seed, arguments.quick)]
    publish("code_goals", markdown(HEADINGS, lines))


if __name__ == "__main__":
    main()
