"""The text, XML and JSON files that list the ports of an HFSS per-element export."""

import json
import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_ELEMENTS, MAX_NESTING, MAX_SMALL_TABLE_BYTES, MEBIBYTE
from phasesearch.files.patterns.lines import Lines, first_lines, parse_value
from phasesearch.files.patterns.pattern import HERTZ, LARGEST_NUMBER

FORMAT = "HFSS index"
_ENDINGS = [stem + packing for stem in (".ffd", "") for packing in ("", ".gz", ".xz")]


@dataclass(frozen=True, eq=False)
class Port:
    """`place` is where the index lists it, for messages. `incident_power_w` is keyed by hertz."""

    name: str
    file_name: str
    position_m: np.ndarray
    place: str
    incident_power_w: dict[float, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Index:
    path: Path
    format: str
    ports: list[Port]
    touchstone_name: str | None = None

    def find(self, name: str) -> Path | None:
        """A listed file: beside the index or in just one folder below it, compressed or not."""
        name = name.replace("\\", "/")
        bare = name.rpartition("/")[2]
        for folders, stem in (([self.path.parent], name), ([self.path.parent], bare), (self._subfolders, bare)):
            for ending in _ENDINGS:
                found = [path for folder in folders if os.path.isfile(path := folder / (stem + ending))]
                if len(found) > 1:
                    raise InputError(f"{self.path}: {name} may be {found[0]} or {found[1]}; move the index beside one")
                if found:
                    return found[0]
        return None

    def pattern_path(self, port: Port) -> Path:
        if (path := self.find(port.file_name)) is None:
            raise InputError(
                f"{port.place}: the pattern file {port.file_name[:200]!r} is missing; put it beside the index"
            )
        return path

    @cached_property
    def _subfolders(self) -> list[Path]:
        return sorted(path for path in self.path.parent.iterdir() if os.path.isdir(path))


def recognises(head: str) -> bool:
    first = first_lines(head, 1)[0]
    if first.startswith("<"):
        return "<MicArray" not in head
    return first.startswith("{") or bool(re.match(r"source\s*name\s+file\s*name", first, re.IGNORECASE))


def read(text: str, path: Path) -> Index:
    if len(text) > 4 * MAX_SMALL_TABLE_BYTES:
        raise InputError(
            f"{path}: is over {4 * MAX_SMALL_TABLE_BYTES // MEBIBYTE} MiB, too large for an index of ports"
        )
    index = {"<": _xml_index, "{": _json_index}.get(text.lstrip()[0], _text_index)(text, path)
    if not 1 <= len(index.ports) <= MAX_ELEMENTS:
        raise InputError(f"{path}: lists {len(index.ports):,} ports; an HFSS index needs from 1 to {MAX_ELEMENTS:,}")
    seen = set()
    for port in index.ports:
        for key in (("port", port.name), ("file", port.file_name)):
            if key in seen:
                raise InputError(f"{port.place}: the {key[0]} {key[1][:200]!r} is listed twice")
            seen.add(key)
    return index


def _number(value: object, what: str, place: str, least: float = -LARGEST_NUMBER) -> float:
    number = parse_value(str(value).strip()) if isinstance(value, str | int | float) else None
    if number is None or not least < number < LARGEST_NUMBER:
        raise InputError(f"{place}: {what} must be a {'positive ' * (least == 0)}number, not {str(value)[:40]!r}")
    return number


def _port(name: str, file_name: object, position: object, place: str, powers: dict[Any, Any]) -> Port:
    if not isinstance(file_name, str) or not file_name.strip():
        raise InputError(f"{place}: the port has no file name")
    if not isinstance(position, list) or len(position) != 3:
        raise InputError(f"{place}: the port's location must be x, y and z in metres")
    watts = {}
    for frequency, power in powers.items():
        unit = str(frequency).strip()[-3:].lower().lstrip("0123456789. ")
        digits = str(frequency).strip()[: -len(unit)] if unit in HERTZ else frequency
        hertz = _number(digits, "a frequency", place, 0) * HERTZ.get(unit, 1.0)
        if power is not None:
            watts[hertz] = _number(power, "the incident power", place, 0)
    position_m = np.array([_number(value, "a coordinate", place) for value in position])
    return Port(name.strip(), file_name.strip(), position_m, place, watts)


def _text_index(text: str, path: Path) -> Index:
    lines = Lines(text, path)
    ports: list[Port] = []
    lines.take("the header")
    while lines.left and len(ports) <= MAX_ELEMENTS:
        cells = lines.take("a port").rsplit(None, 4)
        if len(cells) < 5:
            raise lines.error("expected a port's name, its file's name, and x, y and z in metres", -1)
        ports.append(_port(cells[0], cells[1], cells[2:], f"{path}, line {lines.number(-1)}", {}))
    lines.expect_whole_number()
    return Index(path, "HFSS text index", ports)


def _xml_index(text: str, path: Path) -> Index:
    root, ports = _xml_tree(text, path), []
    for source in root.iterfind(".//ElementPatterns/Source"):
        powers = {power.get("Freq"): power.findtext("IncidentPower") for power in source.iter("Power")}
        location, place = source.findtext("ReferenceLocation", "").split(","), f"{path}, line {source.get(' line')}"
        ports.append(_port(source.get("name", ""), source.findtext("Filename"), location, place, powers))
    return Index(path, "HFSS XML index", ports, root.findtext(".//TouchstoneInfo/Filename", "").strip() or None)


def _xml_tree(text: str, path: Path) -> Element:
    """The tree, with each element's line under " line". Without a document type no entity can be declared."""
    parser, builder, open_tags = expat.ParserCreate("utf-8"), TreeBuilder(), []

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(builder.start(tag, {**attributes, " line": str(parser.CurrentLineNumber)}))
        if len(open_tags) > MAX_NESTING:
            raise InputError(f"{path}, line {parser.CurrentLineNumber}: nested over {MAX_NESTING} deep; not an index")

    def end(tag: str) -> None:
        builder.end(open_tags.pop().tag)

    def refuse_doctype(*_: object) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: an HFSS index may not have a DOCTYPE; delete it")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(text.encode(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno}: the XML is damaged or cut short ({cause})") from None
    return builder.close()


def _json_index(text: str, path: Path) -> Index:
    try:
        document = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: the JSON is damaged or cut short ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply to be an index") from None
    listed, ports = document.get("element_pattern"), []
    if not isinstance(listed, dict):
        raise InputError(f"{path}: has no element_pattern table, so it is not the index of an HFSS export")
    for name, entry in listed.items():
        place = f"{path}, port {name[:200]!r}"
        if not isinstance(entry, dict) or not isinstance(powers := entry.get("incident_power") or {}, dict):
            raise InputError(f"{place}: expected file_name, location and, if any, incident_power by frequency")
        ports.append(_port(name, entry.get("file_name"), entry.get("location"), place, powers))
    touchstone = document.get("touchstone_file")
    return Index(path, "HFSS JSON index", ports, touchstone if touchstone and isinstance(touchstone, str) else None)
