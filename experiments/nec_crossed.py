"""Crossed dipoles, designed for total power from their embedded patterns, against nec2c with all ports driven."""

from pathlib import Path

import numpy as np
from markdown_table import markdown, publish
from nec_dipoles import INCIDENT_POWER_W, one_at_a_time, simulate

import phasesearch

OUT = Path(__file__).parent / "out" / "nec_crossed"
SITES, SPACING = 8, 0.55
CUT = "RP 0 361 1 1000 -90 0 0.5 0"
BEAM_U = 0.5


def total_gain_db(listing: str, power_w: float) -> tuple[np.ndarray, np.ndarray]:
    """The cut's angles, and the realised gain of both polarisations from the listed r E."""
    rows = [line.split() for line in listing.partition("RADIATION PATTERNS")[2].splitlines()]
    theta_deg, e_theta, e_phi = np.array(
        [(row[0], row[-4], row[-2]) for row in rows if len(row) in (11, 12) and row[1] == "0.00"], float
    ).T
    return theta_deg, 10 * np.log10(2 * np.pi * (e_theta**2 + e_phi**2) / (376.73 * power_w) + 1e-30)


def main() -> None:
    positions = np.outer(np.tile(np.arange(SITES) - (SITES - 1) / 2, 2) * SPACING, [1, 0, 0])
    slants_deg = np.repeat([45.0, -45.0], SITES)
    simulate(positions, one_at_a_time(2 * SITES), CUT, OUT / "embedded.out", slants_deg=slants_deg)
    array = {"patterns": "embedded.out", "polarization": "total", "incident_power_w": INCIDENT_POWER_W}
    mask = {"shaped": [{"u": [-BEAM_U, BEAM_U]}], "sidelobes": [{"beyond": 0.3, "max_db": -15}]}
    problem = phasesearch.build_problem(folder=OUT, array=array, limits={"max_drr": 3}, **mask)
    result = phasesearch.solve(problem, budget=32, solutions=1)
    listing = simulate(positions, [result.weights], CUT, OUT / "driven.out", slants_deg=slants_deg)
    power = np.linalg.norm(result.weights) ** 2
    theta_deg, full_db = total_gain_db(listing, INCIDENT_POWER_W * power)
    ours_db = 10 * np.log10((np.abs(phasesearch.pattern(problem, result.weights, theta_deg)) ** 2).sum(axis=0) / power)
    beam = np.abs(np.sin(np.radians(theta_deg))) <= BEAM_U + 1e-9
    row = [result.holds, result.figures.ripple_db, np.ptp(full_db[beam]) / 2, np.abs(ours_db - full_db)[beam].max()]
    headings = ["Holds", "Our ripple, dB", "nec2c's ripple, dB", "Largest difference in the beam, dB"]
    publish("nec_crossed", markdown(headings, [[row[0], *(f"{value:.4f}" for value in row[1:])]]))


if __name__ == "__main__":
    main()
