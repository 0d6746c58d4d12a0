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
from phasesearch.files.patterns.lines import Lines, first_lines
from phasesearch.files.patterns.pattern import choose_frequency, same_frequency
from phasesearch.files.text import read_text

_OPTION_LINE = re.compile(r"^[ \t]*#([^!\n]*)", re.MULTILINE)
_OPTIONS = {"unit": ("ghz", "mhz", "khz", "hz"), "kind": tuple("syzgh"), "form": ("ma", "db", "ri")}  # defaults first
_RESISTANCE = re.compile(r"\br((?:\s+[\d.][\d.e+-]*)+)")
_PORTS_IN_NAME = re.compile(r"\.[ghsyz](\d{1,9})p(\.gz|\.xz)?$", re.IGNORECASE)
_WIDEST_STEP = 0.1  # of the frequency, between two samples that are interpolated
_LARGE_CHANGE = 0.2  # of any entry of the matrix, from one of them to the other
_PLAIN_NAME = re.compile(r"(p|port)?[ _]?\d*(:\d+)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sweep:
    """`scattering` (F, P, P) and `impedance_ohm` (F, P) in the file's port order."""

    frequencies_hz: list[float]
    scattering: np.ndarray
    impedance_ohm: np.ndarray
    port_names: tuple[str, ...] | None


def recognises(head: str, path: Path) -> bool:
    """By the ending of its name, or else by an option line that says something."""
    first = first_lines(head, 1, ("!",))[0].partition("!")[0].lower()
    words = _RESISTANCE.sub("", first[1:]).split()
    has_options = bool(words) and all(any(word in known for known in _OPTIONS.values()) for word in words)
    is_named = bool(_PORTS_IN_NAME.search(path.name))
    return first.startswith("[version]") or is_named or (first.startswith("#") and has_options and len(words) > 1)


def read_network(
    path: Path,
    frequency_hz: float | None,
    port_names: tuple[str, ...] | None,
    count: int,
    doubts: list[str] | None = None,
) -> Network:
    """The network of `count` ports. They are matched by name where both sides have names, and else by order.

    The file may have further named ports, which are taken as terminated in their reference impedances.
    """
    sweep = read_sweep(read_text(path), path, count)
    at, shares = _neighbours(sweep.frequencies_hz, frequency_hz, path)
    order = _port_order(sweep, port_names, count, path)
    impedance_ohm, matrices = (
        shares @ sweep.impedance_ohm[np.ix_(at, order)],
        sweep.scattering[np.ix_(at, order, order)],
    )
    if doubts is not None and (change := np.abs(matrices[-1] - matrices[0]).max()) > _LARGE_CHANGE:
        doubts.append(
            f"{path}: the S-parameters change by {change:.2f} between the two samples round {frequency_hz:.9g} Hz, so "
            "their interpolation is rough; export that frequency itself"
        )
    if not (impedance_ohm.real > 0).all():
        raise InputError(f"{path}: a port's reference impedance is not positive; renormalise the export, say to 50 ohm")
    return Network(np.tensordot(shares, matrices, 1), np.real_if_close(impedance_ohm))


def _neighbours(listed_hz: list[float], wanted_hz: float | None, path: Path) -> tuple[list[int], np.ndarray]:
    """The sample at the frequency, or the two close ones round it, and each one's share."""
    if wanted_hz is not None and not any(same_frequency(hertz, wanted_hz) for hertz in listed_hz):
        below = max((hertz for hertz in listed_hz if hertz < wanted_hz), default=-np.inf)
        above = min((hertz for hertz in listed_hz if hertz > wanted_hz), default=np.inf)
        if above - below <= _WIDEST_STEP * wanted_hz:
            shares = np.array([above - wanted_hz, wanted_hz - below]) / (above - below)
            return [listed_hz.index(below), listed_hz.index(above)], shares
        if np.isfinite(above - below):
            raise InputError(
                f"{path}: has no data at {wanted_hz:.9g} Hz, and its samples at {below:.9g} and {above:.9g} Hz are "
                f"over {_WIDEST_STEP:.0%} apart, too far to interpolate; export a finer sweep"
            )
    return [choose_frequency(listed_hz, wanted_hz, path)], np.ones(1)


def read_sweep(text: str, path: Path, likely_ports: int | None = None) -> Sweep:
    """`likely_ports` stands in where neither the file's name nor its content gives the number of ports."""
    from skrf.io.touchstone import Touchstone

    stated = re.search(r"\[number of ports\]\s*(\d{1,9})", text, re.IGNORECASE)
    stated = stated or _PORTS_IN_NAME.search(path.name)
    ports = int(stated[1]) if stated else likely_ports
    if not ports or ports > MAX_ELEMENTS:
        raise InputError(
            f"{path}: cannot tell the number of ports; the name must end in .sNp, with N up to {MAX_ELEMENTS:,}"
        )
    _check_numbers(text, path, ports)
    text, normalised = _with_plain_options(text, path)
    stream = io.StringIO(text)
    stream.name = f"network.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            file = Touchstone(stream)
        scattering = _scattering(file.s, normalised) if normalised else file.s
        impedance_ohm = np.broadcast_to(file.z0, scattering.shape[:2])
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path}: is not valid Touchstone ({str(error)[:200]})") from None
    if not (np.isfinite(scattering).all() and np.isfinite(impedance_ohm).all() and np.isfinite(file.f).all()):
        raise InputError(f"{path}: has a value that is NaN or infinite")
    names = tuple(name.strip() for name in file.port_names) if file.port_names and all(file.port_names) else None
    return Sweep([float(hertz) for hertz in file.f], scattering, impedance_ohm, names)


def _with_plain_options(text: str, path: Path) -> tuple[str, str | None]:
    """The text with a whole option line in the usual order, as scikit-rf needs it.

    Version 1 normalises its Y, Z, G and H, which scikit-rf undoes as if all were Z. So they are passed off as S, and
    their real kind is returned.
    """
    line = _OPTION_LINE.search(text)
    stated, chosen = (line[1].lower() if line else ""), {}
    place = f"{path}, line {text.count(chr(10), 0, line.start(1) if line else 0) + 1}"
    for word in _RESISTANCE.sub("", stated).split():
        name = next((name for name, known in _OPTIONS.items() if word in known), None)
        if name is None or name in chosen:
            raise InputError(f"{place}: the option line has {word[:20]!r}; it should read like # GHz S MA R 50")
        chosen[name] = word
    unit, kind, form = (chosen.get(name, known[0]) for name, known in _OPTIONS.items())
    is_normalised = kind != "s" and not re.search(r"^\s*\[version\]\s*2", text, re.IGNORECASE | re.MULTILINE)
    ohms = found[1] if (found := _RESISTANCE.search(stated)) else " 50"
    options = f"# {unit} {'s' if is_normalised else kind} {form} r{ohms}"
    text = text[: line.start()] + options + text[line.end() :] if line else f"{options}\n{text}"
    return text, kind if is_normalised else None


def _scattering(matrices: np.ndarray, kind: str) -> np.ndarray:
    """From normalised matrices (F, P, P). A row gives a port's voltage, or with a sign of -1 its current."""
    identity, signs = np.eye(matrices.shape[1]), np.array({"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}[kind])
    return signs[:, None] * np.linalg.solve(matrices + identity, matrices - identity)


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
