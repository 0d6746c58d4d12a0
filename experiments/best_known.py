"""Finds the best known design of each of a suite's problems, and prints the suite's entries for _index.toml.

It makes long runs, and also looks through the runs of any comparisons that are named. The designs go to out/.
"""

import argparse
import json
import shutil
from pathlib import Path

import pandas as pd
from markdown_table import OUT

import phasesearch
from phasesearch.comparison.targets import rule_targets

LONGER = 4  # times the suite's budget


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite")
    parser.add_argument("studies", nargs="*", type=Path, help="comparisons on the same problems")
    parser.add_argument("--seeds", type=int, default=2)
    args = parser.parse_args()
    suite = phasesearch.load_suite(args.suite)
    folder = OUT / f"{suite.name}-long"
    if folder.exists():
        long = phasesearch.resume(folder, seeds=args.seeds)
    else:
        limits = {"budget": LONGER * suite.budget, "batch_size": 2 * suite.batch_size, "seeds": args.seeds}
        long = phasesearch.compare(strategies=["tabu"], suite=suite.name, solutions=2, out=folder, **limits)
    studies = [long, *map(phasesearch.read_comparison, args.studies)]
    cells = pd.concat([each.cells.assign(study=each.folder) for each in studies], ignore_index=True)
    for name, problem in suite.problems.items():
        own = cells[cells.problem == name]
        best = own.loc[own.certified_db.idxmin()]
        shutil.copyfile(best.study / best.folder / "excitations.csv", OUT / suite.best_known_file(name).name)
        best_db = round(best.certified_db, 4)
        print(f"\n[{suite.name}.problems.{name}]\nbest_known_db = {best_db}")
        print(f"targets_db = {json.dumps(rule_targets(best_db, problem.aim))}")
        print(f"inner_targets_db = {json.dumps(rule_targets(own.inner_db.min(), problem.aim))}")


if __name__ == "__main__":
    main()
