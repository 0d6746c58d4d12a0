"""The five strategies on the suites, at equal candidates and at equal seconds. Takes about two hours on two cores.

Each study is `phasesearch compare --suite NAME` with the strategies below. One that is already in out/ is resumed.
"""

import argparse

from markdown_table import OUT, publish
from strategy_tables import median_table

import phasesearch

STRATEGIES = ["tabu", "genetic", "tpe", "grid", "random"]
WITHOUT_MOVES = ["tabu:moves=false", "random:moves=false"]
SECONDS = {"large-1": 12.0, "hard-1": 3.0, "small-1": 1.5}
LIMITS = ("candidates", "seconds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--equal", nargs="+", choices=LIMITS, default=LIMITS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--quick", action="store_true", help="a smoke test on the small suite")
    args = parser.parse_args()
    if args.quick:
        found = phasesearch.compare(strategies=["tabu"], suite="small", seeds=1, out=OUT / "quick", overwrite=True)
        publish("strategies-quick", median_table(found))
        return
    for limit in args.equal:
        for suite in args.suites:
            name = f"{suite}-{limit}"
            if (OUT / name).exists():
                found = phasesearch.resume(OUT / name, seeds=args.seeds, progress=True)
            else:
                found = phasesearch.compare(
                    strategies=STRATEGIES + (WITHOUT_MOVES if limit == "candidates" else []),
                    suite=suite,
                    seeds=args.seeds,
                    time_limit_s=SECONDS[suite] if limit == "seconds" else None,
                    out=OUT / name,
                    progress=True,
                )
            publish(name, median_table(found))


if __name__ == "__main__":
    main()
