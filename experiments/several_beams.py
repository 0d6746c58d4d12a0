"""Time and peak memory from 4 to 64 beams on a 16 x 16 panel, and joint designs against beams made one by one.

Each run of the first table is the whole command, pictures included, with the same number of candidates.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
from markdown_table import markdown, publish
from whole_process import timed_solve

import phasesearch

PANEL = {"count": [16, 16], "spacing": 0.5, "element": "cosine", "exponent": 0.5, "element_gain_dbi": 4.9}
SECTOR = {"azimuth_deg": [-60, 60], "elevation_deg": [-20, 5]}


def book(beams: int) -> dict:
    return {"goal": "eirp", "array": PANEL, "book": {"beams": beams}, "coverage": [SECTOR], "limits": {"max_drr": 1}}


def spots(beams: int) -> dict:
    """Beams that share nothing, on a spiral."""
    centres = 0.5 * np.sqrt(np.arange(beams) / beams) * np.exp(2.4j * np.arange(beams))
    own = [{"coverage": [{"center": [float(each.real), float(each.imag)], "radius": 0.05}]} for each in centres]
    return {"array": PANEL, "sidelobes": [{"beyond": 0.16, "max_db": -25}], "beam": own}


def scan(beams: int) -> dict:
    """One taper, steered along u."""
    first = {"name": "middle", "coverage": [{"center": [0.0, 0.0], "radius": 0.0}]}
    others = {"name": "scan", "follows": "middle", "steer": {"u": [-0.6, 0.5], "count": beams - 1}}
    return {"array": PANEL, "sidelobes": [{"beyond": 0.19, "max_db": -25}], "beam": [first, others]}


def growth(counts: list[int]) -> str:
    rows = []
    for kind in (book, spots, scan):
        for beams in counts:
            with tempfile.TemporaryDirectory() as scratch:
                path = Path(scratch) / f"{kind.__name__}-{beams}.toml"
                path.write_text(tomli_w.dumps(kind(beams)), encoding="utf-8")
                run = timed_solve(str(path), "--budget", "4", "--solutions", "1", "--workers", "2")
            figures = f"{run['edge_gain_db']:.2f}", f"{run['wall_s']:.0f}", f"{run['wall_s'] / beams:.2f}"
            rows.append([kind.__name__, beams, "yes" if run["holds"] else "no", *figures, f"{run['peak_mb']:.0f}"])
    return markdown(["problem", "beams", "holds", "edge gain, dBi", "seconds", "for each beam", "peak MB"], rows)


def one_by_one(budget: int | None) -> str:
    """Each rival is the best that can be had from designs of single beams."""
    problem = phasesearch.load_problem("monopulse-24")
    whole = phasesearch.solve(problem.each_beam[0]).weights
    pair = phasesearch.check(problem, [whole, whole * problem.beams[1].tie.factors]).sidelobe_margin_db
    rows = [["monopulse-24", "sidelobe margin", pair, phasesearch.solve(problem).figures.sidelobe_margin_db]]

    problem = phasesearch.load_problem("book-8x8")
    tables = {key: value for key, value in problem.source.document.items() if key not in ("book", "coverage")}
    grids = []
    for columns, rows_of_tiles in ((8, 1), (4, 2)):
        azimuths, elevations = np.linspace(-60, 60, columns + 1), np.linspace(-20, 5, rows_of_tiles + 1)
        tiles = [
            {"coverage": [{"azimuth_deg": azimuths[i : i + 2], "elevation_deg": elevations[j : j + 2]}]}
            for i in range(columns)
            for j in range(rows_of_tiles)
        ]
        apart = phasesearch.solve(phasesearch.build_problem(**tables, beam=tiles), budget=budget, solutions=1)
        grids.append(phasesearch.check(problem, apart.weights).edge_eirp_db)
    joint = phasesearch.solve(problem, budget=budget).figures.edge_eirp_db
    rows.append(["book-8x8", "edge EIRP", max(grids), joint])
    cells = [[name, figure, f"{apart:.2f}", f"{together:.2f}"] for name, figure, apart, together in rows]
    return markdown(["problem", "figure, dB", "one by one", "together"], cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only 4 beams, and short searches")
    quick = parser.parse_args().quick
    publish("several_beams", growth([4] if quick else [4, 8, 16, 32, 64]), one_by_one(4 if quick else None))
