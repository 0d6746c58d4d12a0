"""The closed loop with nec2c over a band: one set of excitations, designed from each frequency's embedded patterns."""

import nec_dipoles as nec
import numpy as np
from markdown_table import OUT, markdown, publish

import phasesearch
from phasesearch.antenna.arrays import grid_positions
from phasesearch.files.patterns.sources import read_port_file

BAND_HZ = (285e6, 300e6, 315e6)
POSITIONS = grid_positions((12, 1), (0.5, 1))
MASK = {
    "coverage": [{"theta_deg": [5, 25]}, {"theta_deg": [25, 45], "level_db": -10}],
    "sidelobes": [{"theta_deg": [-90, -10], "max_db": -20}],
}


def main() -> None:
    folder = OUT / "nec_band"
    nec.simulate(POSITIONS, nec.one_at_a_time(12), "RP 0 181 1 1000 -90 0 1 0", folder / "embedded.out", BAND_HZ)
    array = {"patterns": "embedded.out", "polarization": "ludwig3-y", "incident_power_w": nec.INCIDENT_POWER_W}
    problem = phasesearch.build_problem(folder=folder, array=array, band={"frequencies_hz": BAND_HZ}, **MASK)
    result = phasesearch.solve(problem)
    weights, rows = result.weights / np.linalg.norm(result.weights), []
    for frequency_hz, predicted in zip(BAND_HZ, result.figures.by_frequency, strict=True):
        nec.simulate(POSITIONS, [weights], "RP 0 721 1 1000 -90 0 0.25 0", folder / "driven.out", [frequency_hz])
        pattern = read_port_file(folder / "driven.out").patterns[0]
        gain_db = 10 * np.log10(np.abs(pattern.values[:, 1]) ** 2 * 2 * np.pi / (376.73 * nec.INCIDENT_POWER_W) + 1e-30)
        points = np.column_stack([np.sin(np.radians(pattern.theta_deg)), 0 * gain_db])
        edge_db = np.nanmin(gain_db - problem.mask.floor_db(points))
        margin_db = (problem.mask.ceiling_db(points) + edge_db - gain_db).min()
        figures = predicted.edge_gain_db, edge_db, predicted.sidelobe_margin_db, margin_db
        rows.append([f"{frequency_hz / 1e6:g}", *(f"{round(value, 3) + 0.0:.3f}" for value in figures)])
    headings = ["MHz", "Predicted edge gain, dBi", "In nec2c", "Predicted sidelobe margin, dB", "In nec2c"]
    publish("nec_band", markdown(headings, rows))


if __name__ == "__main__":
    main()
