"""A closed loop with nec2c: simulate embedded patterns, design, drive every port in nec2c, and compare.

The second design of each array ignores coupling: it gives every element the pattern of a dipole on its own.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nec_dipoles as nec
import numpy as np
from markdown_table import OUT, markdown, publish

import phasesearch
from phasesearch.antenna.arrays import grid_positions
from phasesearch.antenna.units import directions_from_angles, field_to_db
from phasesearch.files.patterns.sources import read_port_file

HEADINGS = (
    "Array",
    "Design",
    "Predicted ripple, dB",
    "Ripple in nec2c, dB",
    "Sidelobe margin in nec2c, dB",
    "Largest miss over the beam, dB",
    "Largest miss of active impedance, ohm",
)


@dataclass(frozen=True)
class Case:
    """`export` asks for the patterns to design with, and `check` for a finer grid that falls between them."""

    name: str
    positions: np.ndarray
    tables: dict[str, Any]
    export: str
    check: str


CASES = (
    Case(
        "line-16",
        grid_positions((16, 1), (0.45, 1)),
        {
            "shaped": [{"u": [0.15, 0.65], "shape": "cosecant2"}],
            "sidelobes": [{"u": [-1, 0], "max_db": -25}, {"u": [0.8, 1], "max_db": -25}],
            "limits": {"overshoot_db": 1.0},
        },
        "RP 0 181 1 1000 -90 0 1 0",
        "RP 0 721 1 1000 -90 0 0.25 0",
    ),
    Case(
        "grid-6x6",
        grid_positions((6, 6), (0.5, 0.55)),
        {"shaped": [{"center": [0.15, 0.0], "radius": 0.3}], "sidelobes": [{"beyond": 0.35, "max_db": -20}]},
        "RP 0 31 72 1000 0 0 3 5",
        "RP 0 181 180 1000 0 0 0.5 2",
    ),
)


def write_touchstone(listing: str, path: Path) -> None:
    """With every source behind its resistor R, S = I - 2 R Y."""
    admittance = nec.port_currents(listing).T
    scattering = np.eye(len(admittance)) - 2 * nec.SOURCE_OHM * admittance
    rows = [" ".join(f"{value.real:.8e} {value.imag:.8e}" for value in row) for row in scattering]
    path.write_text(f"# Hz S RI R {nec.SOURCE_OHM}\n{nec.FREQUENCY_HZ} " + "\n".join(rows) + "\n", encoding="ascii")


def compare(case: Case, result: phasesearch.Result, path: Path) -> list[str]:
    """Drives all ports at once, and measures what nec2c then radiates."""
    problem, weights = result.problem, result.weights
    listing = nec.simulate(case.positions, [weights], case.check, path)
    pattern = read_port_file(path).patterns[0]
    phi = np.radians(pattern.phi_deg)
    volts = pattern.values[:, 0] * np.sin(phi) + pattern.values[:, 1] * np.cos(phi)  # Ludwig-3, along y
    simulated_db = 10 * np.log10(np.abs(volts) ** 2 * 2 * np.pi / (376.73 * nec.INCIDENT_POWER_W) + 1e-30)
    points = directions_from_angles(pattern.theta_deg, pattern.phi_deg)[:, :2]
    error_db = simulated_db - problem.mask.target_db(points)
    beam = np.isfinite(error_db)
    level_db = (error_db[beam].max() + error_db[beam].min()) / 2
    miss_db = np.abs(simulated_db[beam] - field_to_db(problem.field(points[beam], weights))).max()
    impedance = "-"
    if problem.network is not None:
        simulated_ohm = weights / nec.port_currents(listing)[0] - nec.SOURCE_OHM
        impedance = f"{np.abs(problem.network.active_impedance_ohm(weights) - simulated_ohm).max():.2f}"
    return [
        f"{result.figures.ripple_db:.3f}" + ("" if result.holds else " (does not hold)"),
        f"{np.ptp(error_db[beam]) / 2:.3f}",
        f"{(problem.mask.ceiling_db(points) + level_db - simulated_db).min():.2f}",
        f"{miss_db:.4f}",
        impedance,
    ]


def rows(case: Case, budget: int | None, workers: int | None) -> list[list[str]]:
    folder, count = OUT / "nec_loop" / case.name, len(case.positions)
    listing = nec.simulate(case.positions, nec.one_at_a_time(count), case.export, folder / "embedded.out")
    write_touchstone(listing, folder / f"ports.s{count}p")
    nec.simulate(np.zeros((1, 3)), [np.ones(1)], case.export, folder / "alone.out")
    arrays = {
        "embedded patterns": {"patterns": "embedded.out", "touchstone": f"ports.s{count}p"},
        "ignores coupling": {"element": "alone.out", "positions": case.positions},
    }
    found = []
    for design, array in arrays.items():
        array |= {"polarization": "ludwig3-y", "incident_power_w": nec.INCIDENT_POWER_W}
        problem = phasesearch.build_problem(name=case.name, folder=folder, array=array, **case.tables)
        result = phasesearch.solve(problem, budget=budget, workers=workers)
        found.append([case.name, design, *compare(case, result, folder / f"{design.split()[0]}-driven.out")])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--quick", action="store_true", help="the line only, with a small budget")
    arguments = parser.parse_args()
    cases, budget = (CASES[:1], 4) if arguments.quick else (CASES, None)
    publish("nec_loop", markdown(HEADINGS, [row for case in cases for row in rows(case, budget, arguments.workers)]))


if __name__ == "__main__":
    main()
