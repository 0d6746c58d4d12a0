"""The time and memory that loading takes against the size of the input: HFSS per-element exports, and masks."""

import argparse
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import tomli_w
from large_masks import MASKS
from markdown_table import markdown, publish

import phasesearch
from phasesearch.antenna.arrays import grid_positions
from phasesearch.antenna.units import LIGHT_SPEED_M_S
from phasesearch.files.patterns.load import load_pattern_array

HEADINGS = ("Ports", "Step, deg", "Text, MB", "Load, s", "Microseconds a sample", "Peak memory, MB")
SIZES = ((16, 2), (16, 1), (32, 1), (64, 1))
MASK_HEADINGS = ("Mask", "Size", "Load, CPU s", "Check, CPU s", "Peak memory, MB")
MASK_SHARES = (4, 1)  # Each mask is tried at its limit over these.


def write_export(folder: Path, ports: int, step_deg: int) -> None:
    """A patch-like field on the whole sphere, with HFSS's 16 digits, in a file for each port."""
    theta, phi = np.radians(np.mgrid[0:181:step_deg, 0:361:step_deg]).reshape(2, -1)
    size = (1.1 + np.cos(theta)) * np.exp(0.3j * np.cos(theta) + 0.2j)
    header = f"0 180 {180 // step_deg + 1}\n0 360 {360 // step_deg + 1}\nFrequencies 1\nFrequency {LIGHT_SPEED_M_S}"
    fields = np.column_stack([size * np.cos(phi), -size * np.sin(phi)]).view(float)
    np.savetxt(folder / "port_1.ffd", fields, fmt="%.15e", header=header, comments="")
    text, index = (folder / "port_1.ffd").read_bytes(), ["Source Name File Name X Y Z"]
    for port, (x, y, z) in enumerate(grid_positions((4, ports // 4), (0.5, 0.5)), 1):
        (folder / f"port_{port}.ffd").write_bytes(text)
        index.append(f"P{port}:1 port_{port} {x} {y} {z}")
    (folder / "index.txt").write_text("\n".join(index) + "\n", encoding="ascii")


def measure(folder: Path) -> tuple[float, float]:
    """Seconds, and the process's peak megabytes."""
    started = time.perf_counter()
    load_pattern_array("index.txt", folder, polarization="ludwig3-x")
    return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def row(ports: int, step_deg: int) -> list[object]:
    with tempfile.TemporaryDirectory() as name, multiprocessing.get_context("spawn").Pool(1) as fresh:
        write_export(Path(name), ports, step_deg)
        megabytes = sum(path.stat().st_size for path in Path(name).iterdir()) / 1e6
        seconds, peak_mb = fresh.apply(measure, (Path(name),))
    samples = ports * (180 // step_deg + 1) * (360 // step_deg + 1)
    return [ports, step_deg, f"{megabytes:.0f}", f"{seconds:.1f}", f"{1e6 * seconds / samples:.1f}", f"{peak_mb:.0f}"]


def measure_mask(path: Path) -> tuple[float, float, float]:
    """CPU seconds to load the problem and to check a tapered beam against it, and the process's peak megabytes."""
    small = phasesearch.load_problem("geo-island")  # so that importing the libraries is not timed
    phasesearch.check(small, np.ones(small.array.count))
    started = time.process_time()
    problem = phasesearch.load_problem(path)
    loaded, radii = time.process_time(), np.linalg.norm(problem.array.positions_wavelengths, axis=1)
    phasesearch.check(problem, np.exp(-3 * (radii / radii.max()) ** 2))
    return loaded - started, time.process_time() - loaded, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def mask_row(name: str, share: int) -> list[object]:
    write, limit = MASKS[name]
    with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as fresh:
        path = Path(folder) / "problem.toml"
        path.write_text(tomli_w.dumps(write(Path(folder), limit // share), indent=0), encoding="utf-8")
        load_s, check_s, peak_mb = fresh.apply(measure_mask, (path,))
    return [name, f"{limit // share:,}", f"{load_s:.2f}", f"{check_s:.2f}", f"{peak_mb:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one small export, and one small mask")
    is_quick = parser.parse_args().quick
    sizes = ((4, 5),) if is_quick else SIZES
    masks = [(next(iter(MASKS)), 10)] if is_quick else [(name, share) for name in MASKS for share in MASK_SHARES]
    publish(
        "loading",
        markdown(HEADINGS, [row(*size) for size in sizes]),
        markdown(MASK_HEADINGS, [mask_row(*each) for each in masks]),
    )


if __name__ == "__main__":
    main()
