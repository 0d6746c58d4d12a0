"""Turns TOML text or Python values into a checked document, with one plain message for the first fault."""

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from pydantic import ValidationError

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_LISTED_POINTS, MAX_NESTING
from phasesearch.files.problem.schema import REGION_TABLES, TABLES, Document, Strict
from phasesearch.files.suggest import nearest_hint
from phasesearch.files.tables.cells import is_number

_TOO_DEEP = f"values are nested over {MAX_NESTING} deep, the limit; a problem needs no more than lists of rows"
_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{2 * MAX_NESTING}}}""")
_SYNTAX_HINTS = (
    (r"[\u2018\u2019\u201c\u201d\u2212\u2013\xa0]", "retype its curly quotes, long dashes or no-break spaces"),
    (r'"[^"]*\\', "write paths with forward slashes, or in 'single quotes'"),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point"),
    (r"[=\[,\s][-+]?\.\d|\d\.(?!\d)", "write a digit on both sides of a decimal point"),
    (r"=\s*[-+]?[\d.]+\s*[a-df-zA-DF-Z\xb0]", "leave the unit out: the key's name gives it"),
    (r"=\s*[A-Za-z]", 'put text in "double quotes"'),
    (r"^\s*\[(shaped|coverage|sidelobes)\]", "head each region with double brackets, as in [[sidelobes]]"),
)
_OTHER_NAMES = {"centre": "center", "elements": "count", "pitch": "spacing", "ceiling": "sidelobes"}


@contextmanager
def at(place: str) -> Iterator[None]:
    """Puts the place in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def region_place(table: str, index: int) -> str:
    return f"[[{table}]] {index + 1}"


def parse_toml(text: str) -> dict[str, Any]:
    if _DOTTED_KEY.search(text):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:200] if found else ""
        hint = next((f"; {hint}" for sign, hint in _SYNTAX_HINTS if re.search(sign, line.partition("#")[0])), "")
        raise InputError(f"not valid TOML: {error}" + (f" in {line[:60]!r}" if line else "") + hint) from None


def plain(value: Any, depth: int = 0) -> Any:
    """The value as TOML would hold it: arrays and tuples become lists, paths text, and None is left out."""
    if depth > MAX_NESTING:
        raise InputError(_TOO_DEEP)
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim):
        if max(len(value), getattr(value, "size", 0) // 8) > MAX_LISTED_POINTS:
            raise InputError(f"a list has over {MAX_LISTED_POINTS:,} entries, the limit; use fewer")
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def validate(tables: dict[str, Any]) -> Document:
    try:
        return Document.model_validate(tables)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    # A misspelt key also leaves the right one missing, and is the better thing to report.
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    model, place, values, key = _locate(tables, fault["loc"])
    if key not in model.model_fields:
        raise InputError(f"{place}unknown key {key[:60]!r}; {_unknown_key_hint(key, model)}")
    takes = model.model_fields[key].description
    if key not in values:
        raise InputError(f"{place}{key} is missing; add {takes}")
    raise InputError(f"{place}{key} must be {takes}, not {_shown(values[key])}{_value_hint(key, values[key])}")


def _locate(tables: dict[str, Any], path: tuple[int | str, ...]) -> tuple[type[Strict], str, dict[str, Any], str]:
    """The model, the place in words, the table's values and the key of a fault."""
    table = str(path[0])
    if len(path) > 3 and table == "beam" and isinstance(path[1], int) and path[2] in (*REGION_TABLES, "limits"):
        model, place, values, key = _locate(tables[table][path[1]], path[2:])
        return model, f"{region_place(table, path[1])}: {place}", values, key
    if len(path) > 2 and table in TABLES and isinstance(path[1], int):
        return TABLES[table], f"{region_place(table, path[1])}: ", tables[table][path[1]], str(path[2])
    if len(path) > 1 and table in TABLES and isinstance(path[1], str):
        return TABLES[table], f"[{table}]: ", tables[table], path[1]
    return Document, "", tables, table


def _unknown_key_hint(key: str, model: type[Strict]) -> str:
    if key in Document.model_fields:
        return "it belongs at the top of the file, above the first table"
    homes = [name for name, other in TABLES.items() if key in other.model_fields]
    if homes:
        headers = " or ".join(f"[[{name}]]" if name in (*REGION_TABLES, "beam") else f"[{name}]" for name in homes)
        twin = {"level_db": "max_db", "max_db": "level_db"}.get(key)
        return f"did you mean {twin}?" if twin in model.model_fields else f"it belongs under {headers}"
    return nearest_hint(_OTHER_NAMES.get(key, key), model.model_fields)


def _value_hint(key: str, value: Any) -> str:
    if isinstance(value, str) and is_number(value):
        return "; take away the quotes"
    if (
        key in ("u", "v", "theta_deg", "phi_deg", "azimuth_deg", "elevation_deg", "center")
        and isinstance(value, list)
        and len(value) in (3, 4)
    ):
        return "; write decimals with a point, and give each interval its own table"
    return ""


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "a single table"
    text = json.dumps(value, default=repr, ensure_ascii=False).replace("NaN", "nan").replace("Infinity", "inf")
    return text if len(text) <= 60 else text[:57] + "..."
