"""Time and peak memory for one refined and certified design, on one core, as a square array grows.

The beam stays the same disc, so the control points grow with the elements; the transition stays 1.3 lobes.
"""

import argparse
import tempfile
from pathlib import Path

import tomli_w
from markdown_table import markdown, publish
from whole_process import timed_solve


def measure(side: int) -> dict:
    tables = {
        "array": {"count": [side, side], "spacing": 0.5},
        "shaped": [{"center": [0.0, 0.0], "radius": 0.3}],
        "sidelobes": [{"beyond": 2.6 / side, "max_db": -25}],
        "limits": {"min_gain_db": 7.0},
    }
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / f"disc-{side}.toml"
        path.write_text(tomli_w.dumps(tables), encoding="utf-8")
        return timed_solve(str(path), "--budget", "2", "--solutions", "1", "--workers", "1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", default="8,16,32,64", help="elements along a side, with commas (%(default)s)")
    parser.add_argument("--quick", action="store_true", help="the smallest array only")
    args = parser.parse_args()
    rows, last_s = [], None
    for side in [8] if args.quick else map(int, args.sides.split(",")):
        run = measure(side)
        growth = f"{run['wall_s'] / last_s:.1f}" if last_s else ""
        certified = run["solutions"][0]["certified_by"] or "no"
        figures = [f"{run['ripple_db']:.3f}", "yes" if run["holds"] else "no", certified]
        rows.append([side * side, *figures, f"{run['wall_s']:.0f}", growth, f"{run['peak_mb']:.0f}"])
        last_s = run["wall_s"]
    headings = ["Elements", "Ripple, dB", "Holds", "Certified by", "Seconds", "Growth", "Peak memory, MB"]
    publish("sizes", markdown(headings, rows))


if __name__ == "__main__":
    main()
