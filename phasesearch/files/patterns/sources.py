"""From a problem's `patterns` to one pattern a port, in port order and at one frequency."""

import glob
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_ELEMENTS
from phasesearch.files.patterns import own_npz
from phasesearch.files.patterns.formats import read_pattern_file
from phasesearch.files.patterns.hfss_index import Index
from phasesearch.files.patterns.pattern import Drive, Pattern, PatternFile, same_frequency

_MOST_SAMPLES = 100_000_000


@dataclass(kw_only=True, eq=False)
class Ports:
    """`sources` holds each port's pattern with its file. `positions_m` (N, 3) are those that the files state."""

    label: str
    sources: list[tuple[PatternFile, Pattern]]
    files: list[Path]
    frequency_hz: float | None
    names: tuple[str, ...] | None = None
    positions_m: np.ndarray | None = None
    touchstone: Path | None = None
    warnings: list[str] = field(default_factory=list)


def expand(patterns: str | list[str], folder: Path) -> list[Path]:
    """The files that names and globs stand for. A glob's matches go by their numbers: 1, 2, 10."""
    paths: list[Path] = []
    for name in [patterns] if isinstance(patterns, str) else patterns:
        if os.path.exists(folder / name) or not re.search(r"[*?\[]", name):
            paths.append(folder / name)
            continue
        # CST puts the port in square brackets, so they are first taken as they stand.
        matches = glob.glob(name.replace("[", "[[]"), root_dir=folder) or glob.glob(name, root_dir=folder)
        if not matches:
            raise InputError(f"{folder / name}: no file matches")
        paths += [folder / match for match in sorted(matches, key=_natural_order)]
    if not 1 <= len(paths) <= MAX_ELEMENTS:
        raise InputError(f"patterns names {len(paths):,} files; give from 1 to {MAX_ELEMENTS:,}")
    seen: dict[str, Path] = {}
    for path in paths:
        if (plain := re.sub(r"\.(gz|xz)$", "", os.path.normpath(path))) in seen:
            raise InputError(f"{path}: patterns already has {seen[plain].name}; give each port's file once")
        seen[plain] = path
    return paths


def read_ports(paths: list[Path], frequency_hz: float | None) -> Ports:
    if len(paths) > 1:
        return _ports(f"{paths[0]} to {paths[-1].name}", _read_each(paths, frequency_hz), frequency_hz)
    found = read_pattern_file(paths[0])
    if isinstance(found, Index):
        return _indexed_ports(found, frequency_hz)
    return _ports(str(paths[0]), [found.at_frequency(frequency_hz)], frequency_hz)


def ports_of_arrays(packed: bytes, frequency_hz: float | None) -> Ports:
    """From the bytes of a .npz file that is not on disk."""
    file = own_npz.read(packed, Path("patterns")).at_frequency(frequency_hz)
    return replace(_ports("patterns", [file], frequency_hz), files=[])


def read_port_file(path: Path) -> PatternFile:
    found = read_pattern_file(path)
    if isinstance(found, Index):
        raise InputError(f"{path}: this is an index of ports, not a pattern; give it alone as patterns")
    return found


def indexed_drive(watts: float) -> Drive:
    return Drive(watts, "incident", "the index states")


def _natural_order(name: str) -> list[tuple[int, str]]:
    return [(int(digits or -1), rest.lower()) for digits, rest in re.findall(r"(\d{0,18})(\D*)", name)]


def _read_each(paths: list[Path], frequency_hz: float | None) -> list[PatternFile]:
    """Threads overlap the decompression of one file with the parsing of another."""
    files, samples = [], 0
    pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
    try:
        for file in pool.map(lambda path: read_port_file(path).at_frequency(frequency_hz), paths):
            files.append(file)
            if (samples := samples + sum(len(pattern.values) for pattern in file.patterns)) > _MOST_SAMPLES:
                raise InputError(f"{file.path}: the ports hold over {_MOST_SAMPLES:,} samples; export a coarser grid")
    finally:
        pool.shutdown(cancel_futures=True)
    return files


def _ports(label: str, files: list[PatternFile], frequency_hz: float | None) -> Ports:
    sources = [(file, pattern) for file in files for pattern in file.patterns]
    if len(sources) > MAX_ELEMENTS:
        raise InputError(f"{label}: holds {len(sources):,} patterns, over the limit of {MAX_ELEMENTS:,} ports")
    stated_hz = next((pattern.frequency_hz for _, pattern in sources if pattern.frequency_hz), None)
    ports = Ports(label=label, sources=sources, files=[f.path for f in files], frequency_hz=frequency_hz or stated_hz)
    ports.warnings += [warning for file in files for warning in file.warnings][:3]
    for file, pattern in sources:
        if stated_hz and pattern.frequency_hz and not same_frequency(pattern.frequency_hz, stated_hz):
            raise InputError(
                f"{pattern.place(file.path)}: is at {pattern.frequency_hz:.9g} Hz, but the first port is at "
                f"{stated_hz:.9g} Hz; export all ports at one frequency"
            )
    if unsure := [file for file in files if len(file.patterns) > 1 and not file.ports_are_sure]:
        text = f"{unsure[0].path}: holds {len(unsure[0].patterns)} patterns, and does not say that they are ports"
        if len(files) > 1:
            raise InputError(f"{text}; export one port at one frequency to each file")
        ports.warnings.append(f"{text}; they are taken as ports, which is wrong if they are frequencies or variants")
    names = tuple(pattern.port for _, pattern in sources)
    ports.names = names if all(names) and len(set(names)) == len(names) else None
    _read_placements(ports)
    return ports


def _read_placements(ports: Ports) -> None:
    """Origins that differ from port to port are the ports' positions. Turned axes must be the same for all."""
    usual = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]])
    placements = np.array([usual if pattern.placement is None else pattern.placement for _, pattern in ports.sources])
    axes = placements[:, 1:] / (np.linalg.norm(placements[:, 1:], axis=2, keepdims=True) + 1e-300)
    if len(turned := np.flatnonzero(np.abs(axes - axes[0]).max(axis=(1, 2)) > 1e-4)):
        file, pattern = ports.sources[turned[0]]
        raise InputError(f"{pattern.place(file.path)}: its axes differ from the first port's; export all in one frame")
    if np.abs(axes[0] - usual[1:]).max() > 1e-4:
        ports.warnings.append(f"{ports.label}: the export's axes are turned; masks and positions are in those axes")
    if np.ptp(placements[:, 0], axis=0).any():
        ports.positions_m = placements[:, 0] @ np.array([*axes[0], np.cross(*axes[0])]).T


def _indexed_ports(index: Index, frequency_hz: float | None) -> Ports:
    files = _read_each([index.pattern_path(port) for port in index.ports], frequency_hz)
    if crowded := [file for file in files if len(file.patterns) > 1]:
        raise InputError(
            f"{crowded[0].path}: holds {len(crowded[0].patterns)} patterns, but {index.path} lists one port"
        )
    ports = _ports(str(index.path), files, frequency_hz)
    listed_hz = list(index.ports[0].incident_power_w)
    ports.frequency_hz = ports.frequency_hz or (listed_hz[0] if len(listed_hz) == 1 else None)
    for number, (port, (file, pattern)) in enumerate(zip(index.ports, ports.sources, strict=True)):
        for hertz, watts in port.incident_power_w.items():
            if ports.frequency_hz and same_frequency(hertz, ports.frequency_hz):
                ports.sources[number] = file, replace(pattern, drive=indexed_drive(watts))
    ports.files.insert(0, index.path)
    ports.names = tuple(port.name for port in index.ports)
    ports.positions_m = np.array([port.position_m for port in index.ports])
    ports.touchstone = index.find(index.touchstone_name) if index.touchstone_name else None
    return ports
