"""A flat-topped beam at the zenith for the AAVS2 station of SKA-Low, with its flagged antennas off.

The layout is src/ska_ost_low_uv/config/aavs2/antenna_locations.txt in the ska-low/aavs_uv repository. At
50 MHz, the bottom of its band, the station is 6 wavelengths across and its antennas are about a third of a
wavelength apart, so a gain limit keeps the design from being superdirective. Each antenna is taken as a
cosine element, without coupling.
"""

import argparse
from pathlib import Path

from markdown_table import OUT, markdown, publish

import phasesearch

FREQUENCY_HZ = 50e6
MASK = {
    "shaped": [{"center": [0.0, 0.0], "radius": 0.3}],
    "sidelobes": [{"beyond": 0.2, "max_db": -20}],
    "limits": {"min_gain_db": 11},
}
HEADINGS = ("Antennas on", "Flagged", "Holds", "Ripple, dB", "Sidelobe margin, dB", "Gain, dB", "DRR", "Seconds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layout", type=Path, help="the station's antenna_locations.txt")
    parser.add_argument("--budget", type=int, default=12)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--quick", action="store_true", help="two candidates")
    arguments = parser.parse_args()
    array = {"positions": str(arguments.layout), "unit": "m", "frequency_hz": FREQUENCY_HZ, "element": "cosine"}
    problem = phasesearch.build_problem(name="aavs2", array=array, **MASK)
    result = phasesearch.solve(
        problem,
        budget=2 if arguments.quick else arguments.budget,
        solutions=1,
        workers=arguments.workers,
        out=OUT / "aavs2",
        overwrite=True,
    )
    figures, enabled = result.figures, problem.array.enabled
    row = [enabled.sum(), (~enabled).sum(), "yes" if result.holds else "no", f"{figures.ripple_db:.3f}"]
    row += [f"{value:.2f}" for value in (figures.sidelobe_margin_db, figures.gain_db, figures.drr)]
    publish("aavs2", markdown(HEADINGS, [[*row, f"{result.seconds:.0f}"]]))


if __name__ == "__main__":
    main()
