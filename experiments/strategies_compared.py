"""The strategies on the problems of study/study.toml, at equal seconds. Takes about 12 minutes on two cores.

It is `phasesearch compare --study experiments/study/study.toml --out experiments/out/strategies`, and then its tables.
"""

import argparse
from pathlib import Path

from markdown_table import OUT, publish
from strategy_tables import median_table

import phasesearch
from phasesearch.comparison.study_file import read_study

STUDY = Path(__file__).parent / "study" / "study.toml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--resume", action="store_true", help="go on with the runs that are already in out/")
    parser.add_argument("--quick", action="store_true", help="a smoke test on the smallest problem")
    args = parser.parse_args()
    study, name = read_study(STUDY), "strategies-quick" if args.quick else "strategies"
    if args.quick:
        study |= {"problems": study["problems"][:1], "seeds": 1, "time_limit_s": 2}
    if args.resume:
        found = phasesearch.resume(OUT / name, progress=True)
    else:
        found = phasesearch.compare(**study, out=OUT / name, overwrite=True, progress=True)
    publish(name, median_table(found, "certified"))


if __name__ == "__main__":
    main()
