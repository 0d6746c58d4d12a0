"""Seeded random masks for equispaced lines: offset beams, uneven ceilings and deep notches."""

from typing import Any

import numpy as np


def random_line(seed: int) -> dict[str, Any]:
    """The tables of a problem with 8 to 40 half-wave-spaced elements. Every other one has a notch, 45 to 70 dB deep."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(8, 41))
    lobe_u = 2 / count
    width_u = rng.uniform(1.5 * lobe_u, min(8 * lobe_u, 0.8))
    low_u = rng.uniform(-0.3, 0.3) - width_u / 2
    sidelobes = []
    for edge_u, side in ((low_u, -1), (low_u + width_u, 1)):
        max_db = -rng.uniform(15, 35)
        # A lower ceiling needs a wider transition; this keeps most ripples between 0.02 and 1 dB.
        start_u = edge_u + side * lobe_u * rng.uniform(0.8, 1.2) * (0.2 - max_db / 26)
        if abs(start_u) < 0.98:
            sidelobes.append({"u": sorted([float(start_u), float(side)]), "max_db": float(max_db)})
    if seed % 2 and sidelobes:
        start_u, end_u = max((ceiling["u"] for ceiling in sidelobes), key=np.ptp)
        notch_u = min(rng.uniform(0.3, 1.5) * lobe_u, (end_u - start_u) / 4)
        middle_u = start_u + rng.uniform(0.35, 0.65) * (end_u - start_u)
        sidelobes.append({"u": [middle_u - notch_u / 2, middle_u + notch_u / 2], "max_db": -rng.uniform(45, 70)})
    return {
        "array": {"count": count, "spacing": 0.5},
        "shaped": [{"u": [low_u, low_u + width_u]}],
        "sidelobes": sidelobes,
    }
