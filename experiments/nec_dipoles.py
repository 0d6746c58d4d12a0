"""Dipoles along y over a ground plane, simulated with nec2c. The wavelength is 1 m, so lengths are in both."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

FREQUENCY_HZ = 299.8e6  # NEC-2 takes the speed of light as 299.8e6 m/s
SOURCE_OHM = 75.0
INCIDENT_POWER_W = 1 / (8 * SOURCE_OHM)  # what 1 V behind SOURCE_OHM makes available
HEIGHT = 0.25
_HALF_LENGTH, _RADIUS, _SEGMENTS = 0.23, 0.002, 11
_CROSSING_GAP = 0.02
_FEED = _SEGMENTS // 2 + 1


def one_at_a_time(count: int) -> np.ndarray:
    """Volts (N, N) that drive each port in turn. The others get next to nothing, so that their currents are listed."""
    return np.eye(count) + 1e-12


def simulate(
    positions: np.ndarray,
    drives: Sequence[np.ndarray] | np.ndarray,
    request: str,
    path: Path,
    band_hz: Sequence[float] = (FREQUENCY_HZ,),
    slants_deg: np.ndarray | None = None,
) -> str:
    """Solves for each drive, a voltage (N,) behind each port's resistor, and writes the listing to `path`.

    `request` is the card that asks for the fields. `slants_deg` (N,) turn the dipoles from y toward x; one that is
    turned the other way lies a little higher, so that two can cross.
    """
    if shutil.which("nec2c") is None:
        raise SystemExit("this experiment needs nec2c; on Debian, apt-get install nec2c")
    cards = ["CM dipoles over ground", "CE"]
    slants_rad = np.zeros(len(positions)) if slants_deg is None else np.radians(slants_deg)
    for tag, ((x, y, _), slant_rad) in enumerate(zip(positions, slants_rad, strict=True), 1):
        dx, dy = _HALF_LENGTH * np.sin(slant_rad), _HALF_LENGTH * np.cos(slant_rad)
        height = HEIGHT + _CROSSING_GAP * (slant_rad < 0)
        ends = " ".join(f"{x + side * dx:.5f} {y + side * dy:.5f} {height:g}" for side in (-1, 1))
        cards.append(f"GW {tag} {_SEGMENTS} {ends} {_RADIUS}")
    cards += ["GE 1", "GN 1", "PT -1 0 0 0"]
    cards += [f"LD 4 {tag + 1} {_FEED} {_FEED} {SOURCE_OHM} 0" for tag in range(len(positions))]
    for frequency_hz in band_hz:
        cards.append(f"FR 0 1 0 0 {frequency_hz / 1e6} 0")
        for volts in drives:
            cards += [f"EX 0 {tag} {_FEED} 0 {v.real:.9e} {v.imag:.9e}" for tag, v in enumerate(volts, 1)]
            cards.append(request)
    deck = path.with_suffix(".nec")
    path.parent.mkdir(parents=True, exist_ok=True)
    deck.write_text("\n".join([*cards, "EN", ""]), encoding="ascii")
    subprocess.run(["nec2c", "-i", deck.name, "-o", path.name], cwd=path.parent, check=True)
    return path.read_text(encoding="ascii")


def tables(listing: str, title: str, width: int) -> np.ndarray:
    """The rows of `width` numbers under each `title` in a listing: (tables, rows, width)."""
    rows = re.compile(rf"(?:^(?: +[-+\d.E]+){{{width}}} *\n)+", re.MULTILINE)
    blocks = [rows.search(part) for part in listing.split(title)[1:]]
    return np.array([np.loadtxt(block[0].splitlines(), ndmin=2) for block in blocks if block])


def port_currents(listing: str) -> np.ndarray:
    """Amperes (drives, N)."""
    rows = tables(listing, "ANTENNA INPUT PARAMETERS", 11)
    return rows[..., 4] + 1j * rows[..., 5]
