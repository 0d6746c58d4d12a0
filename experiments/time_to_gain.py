"""Whole runs on one core to a given edge gain, on the two largest built-ins."""

from markdown_table import markdown, publish
from whole_process import timed_solve

CASES = {"reflectarray-3228": 19.85, "surface-100x100": 10.42}
SEEDS = 3


def main() -> None:
    rows = []
    for case, gain_db in CASES.items():
        runs = [timed_solve(case, "--workers", "1", "--stop-at", str(gain_db), "--seed", str(s)) for s in range(SEEDS)]
        reached = [f"{run['edge_gain_db']:.2f}" if run["holds"] else "fails" for run in runs]
        seconds = ", ".join(f"{run['wall_s']:.1f}" for run in runs)
        rows.append([case, gain_db, ", ".join(reached), seconds, f"{max(run['peak_mb'] for run in runs):.0f}"])
    publish("time_to_gain", markdown(["Case", "Asked, dB", "Reached, dB", "Seconds", "Peak memory, MB"], rows))


if __name__ == "__main__":
    main()
