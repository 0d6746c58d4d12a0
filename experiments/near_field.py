"""An evenly lit spot two wavelengths in front of a dipole array, designed twice and checked in nec2c.

One design uses each port's near field as nec2c tabulates it. The other uses an element model: spherical
waves with the far-field pattern of a dipole on its own.
"""

import argparse
from pathlib import Path

import nec_dipoles as nec
import numpy as np
from markdown_table import OUT, markdown, publish

import phasesearch
from phasesearch.antenna.arrays import grid_positions
from phasesearch.antenna.units import field_to_db

HEADINGS = (
    "Fields",
    "Predicted ripple, dB",
    "Ripple in nec2c, dB",
    "Ceiling margin in nec2c, dB",
    "Largest miss over the spot, dB",
)
DISTANCE, SPOT_RADIUS, DARK_RADIUS, CEILING_DB = 2.0, 0.8, 1.7, -20.0
REQUEST = f"NE 0 31 31 1 -3 -3 {DISTANCE} 0.2 0.2 0"  # a square of 6 by 6 wavelengths


def near_fields(positions: np.ndarray, drives: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The points (K, 3), and E_y (drives, K)."""
    rows = nec.tables(nec.simulate(positions, drives, REQUEST, path), "NEAR ELECTRIC FIELDS", 9)
    return rows[0, :, :3], rows[..., 5] * np.exp(1j * np.radians(rows[..., 6]))


def write_table(points: np.ndarray, fields: np.ndarray, path: Path) -> None:
    element = np.repeat(np.arange(len(fields)) + 1, len(points))
    rows = np.column_stack([element, np.tile(points, (len(fields), 1)), fields.real.ravel(), fields.imag.ravel()])
    np.savetxt(path, rows, fmt="%.8g", delimiter=",", header="element,x,y,z,re,im", comments="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--quick", action="store_true", help="a small budget")
    arguments = parser.parse_args()
    folder, positions = OUT / "near_field", grid_positions((7, 7), (0.55, 0.55))
    points, fields = near_fields(positions, nec.one_at_a_time(len(positions)), folder / "ports.out")
    write_table(points, fields, folder / "fields.csv")
    nec.simulate(np.zeros((1, 3)), [np.ones(1)], "RP 0 19 72 1000 0 0 5 5", folder / "alone.out")
    radius = np.hypot(points[:, 0], points[:, 1])
    spot, dark = radius <= SPOT_RADIUS + 1e-9, radius >= DARK_RADIUS
    listed = np.column_stack([points, np.zeros(len(points))])
    mask = {"shaped": [{"points": listed[spot]}], "sidelobes": [{"points": listed[dark], "max_db": CEILING_DB}]}
    arrays = {
        "tabulated by nec2c": {"near_fields": "fields.csv"},
        "element model": {"positions": positions, "element": "alone.out", "polarization": "ludwig3-y"},
    }
    rows = []
    for name, array in arrays.items():
        problem = phasesearch.build_problem(name="spot", folder=folder, array=array, **mask)
        result = phasesearch.solve(problem, budget=4 if arguments.quick else None, workers=arguments.workers)
        simulated_db = field_to_db(near_fields(positions, result.weights[None], folder / "driven.out")[1][0])
        simulated_db -= (simulated_db[spot].max() + simulated_db[spot].min()) / 2
        predicted_db = field_to_db(problem.field(points[spot], result.weights)) - result.figures.level_db
        rows.append(
            [
                name,
                f"{result.figures.ripple_db:.3f}" + ("" if result.holds else " (does not hold)"),
                f"{np.ptp(simulated_db[spot]) / 2:.3f}",
                f"{CEILING_DB - simulated_db[dark].max():.2f}",
                f"{np.abs(simulated_db[spot] - predicted_db).max():.4f}",
            ]
        )
    caption = f"{len(positions)} dipoles, {spot.sum()} points in the spot and {dark.sum()} under {CEILING_DB:g} dB."
    publish("near_field", caption, markdown(HEADINGS, rows))


if __name__ == "__main__":
    main()
