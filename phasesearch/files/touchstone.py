"""The ports' scattering matrix from a Touchstone file, in the array's port order. scikit-rf parses it."""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasesearch.antenna.network import Network
from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_ELEMENTS
from phasesearch.files.patterns.lines import Lines
from phasesearch.files.patterns.pattern import choose_frequency
from phasesearch.files.text import read_text

_OPTION_LINE = re.compile(r"^[ \t]*(#[ \t]*[kmg]?hz[ \t]+[syzgh][ \t]|\[version\])", re.IGNORECASE | re.MULTILINE)
_PLAIN_NAME = re.compile(r"(p|port)?[ _]?\d*(:\d+)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sweep:
    """`scattering` (F, P, P) and `impedance_ohm` (F, P) in the file's port order."""

    frequencies_hz: list[float]
    scattering: np.ndarray
    impedance_ohm: np.ndarray
    port_names: tuple[str, ...] | None


def recognises(head: str) -> bool:
    return bool(_OPTION_LINE.search(head))


def read_network(path: Path, frequency_hz: float | None, port_names: tuple[str, ...] | None, count: int) -> Network:
    """The network of `count` ports. They are matched by name where both sides have names, and else by order.

    The file may have further named ports, which are taken as terminated in their reference impedances.
    """
    sweep = read_sweep(read_text(path), path, count)
    at = choose_frequency(sweep.frequencies_hz, frequency_hz, path)
    order = _port_order(sweep, port_names, count, path)
    impedance_ohm = sweep.impedance_ohm[at, order]
    if not (impedance_ohm.real > 0).all():
        raise InputError(f"{path}: a port's reference impedance is not positive; renormalise the export, say to 50 ohm")
    return Network(sweep.scattering[at][np.ix_(order, order)], np.real_if_close(impedance_ohm))


def read_sweep(text: str, path: Path, likely_ports: int | None = None) -> Sweep:
    """`likely_ports` stands in where neither the file's name nor its content gives the number of ports."""
    from skrf.io.touchstone import Touchstone

    stated = re.search(r"\[number of ports\]\s*(\d{1,9})", text, re.IGNORECASE)
    stated = stated or re.search(r"\.[ghsyz](\d{1,9})p(\.gz|\.xz)?$", path.name, re.IGNORECASE)
    ports = int(stated[1]) if stated else likely_ports
    if not ports or ports > MAX_ELEMENTS:
        raise InputError(
            f"{path}: cannot tell the number of ports; the name must end in .sNp, with N up to {MAX_ELEMENTS:,}"
        )
    _check_numbers(text, path, ports)
    stream = io.StringIO(text)
    stream.name = f"network.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            file = Touchstone(stream)
        scattering = file.s
        impedance_ohm = np.broadcast_to(file.z0, scattering.shape[:2])
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path}: is not valid Touchstone ({str(error)[:200]})") from None
    if not (np.isfinite(scattering).all() and np.isfinite(impedance_ohm).all() and np.isfinite(file.f).all()):
        raise InputError(f"{path}: has a value that is NaN or infinite")
    names = tuple(name.strip() for name in file.port_names) if file.port_names and all(file.port_names) else None
    return Sweep([float(hertz) for hertz in file.f], scattering, impedance_ohm, names)


def _check_numbers(text: str, path: Path, ports: int) -> None:
    """Finds the line of a fault, which scikit-rf does not give, and holds the claimed size against the data."""
    lines = Lines(text, path, ("!", "#"))
    half = re.search(r"\[matrix format\]\s*(lower|upper)", text, re.IGNORECASE)
    size = 1 + (ports * (ports + 1) if half else 2 * ports**2)
    total, previous, in_data = 0, -np.inf, not lines.peek().startswith("[")
    while lines.left:
        line = lines.take("the end").partition("!")[0]
        if line.startswith("["):
            in_data = line.lower().startswith("[network data]")
        elif in_data:
            try:
                values = [float(cell) for cell in line.split()]
            except ValueError:
                raise lines.error(f"expected numbers, but found {line[:60]!r}", -1) from None
            if total % size == 0:
                if ports == 2 and values[0] <= previous:  # noise parameters follow
                    return
                previous = values[0]
            if total % size + len(values) > size:
                raise lines.error(f"the numbers here do not fit a matrix of {ports} ports; check the .sNp ending", -1)
            total += len(values)
    if total % size or not total:
        raise lines.error(f"the file ends before a matrix of {ports} ports is whole; it is cut short")


def _port_order(sweep: Sweep, wanted: tuple[str, ...] | None, count: int, path: Path) -> list[int]:
    """The file's port for each of the array's."""
    own, ports = sweep.port_names, sweep.scattering.shape[1]
    if own and wanted:
        # HFSS adds the mode, ":1", in some exports and not in others.
        for plain in (str, lambda name: name.casefold().removesuffix(":1")):
            places = {plain(name): place for place, name in enumerate(own)}
            order = [places.get(plain(name), -1) for name in wanted]
            if len(places) == ports and min(order) >= 0 and len(set(order)) == count:
                return order
        if not all(map(_PLAIN_NAME.fullmatch, own)):
            missing = next((name for name, place in zip(wanted, order, strict=True) if place < 0), wanted[0])
            raise InputError(
                f"{path}: has no single port named {missing!r} (its names begin {', '.join(map(repr, own[:3]))}); "
                "use the export that goes with the patterns, or delete its port names to match the ports by order"
            )
    if ports != count:
        raise InputError(f"{path}: has {ports} ports, but the array has {count}, and no names match them up")
    return list(range(count))
