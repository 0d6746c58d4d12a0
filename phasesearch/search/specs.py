"""How a strategy is written: its name, then any parameters after a colon, as in "tabu:step_rad=0.5,tenure=8"."""

import ast
import math
import re
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError

MOST_SWEPT = 64  # strategies that one sweep may make

_PARAMETERS = re.compile(r"(.*?):(\s*\w+\s*=.*)", re.DOTALL)
_OPENING, _CLOSING = "[({", "])}"


@dataclass(frozen=True)
class Spec:
    """`name` is that of a built-in or an entry point, "module:Class" or "file.py:Class". `texts` are as typed."""

    name: str
    texts: dict[str, str]

    @classmethod
    def of(cls, text: str) -> "Spec":
        found = _PARAMETERS.fullmatch(text)
        name, pairs = (found[1], _pieces(found[2])) if found else (text, [])
        texts = {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in pairs)}
        if not name or not all("=" in pair for pair in pairs) or ("=" in name and ".py:" not in name):
            raise InputError(f'strategy "{text}": write parameters as NAME:key=value,key=value, or key=[1,2] to sweep')
        if len(texts) < len(pairs):
            raise InputError(f'strategy "{text}": a parameter is given twice; to try several values, write key=[1,2]')
        return cls(name, texts)

    def __str__(self) -> str:
        return self.name + ":" * bool(self.texts) + ",".join(f"{key}={text}" for key, text in self.texts.items())

    @property
    def values(self) -> dict[str, Any]:
        return {key: _value(text) for key, text in self.texts.items()}

    @property
    def path(self) -> Path | None:
        """The plug-in's file, if it is named by one."""
        file = self.name if self.name.endswith(".py") else self.name.rpartition(":")[0]
        return Path(file).expanduser() if file.endswith(".py") else None

    def relative_to(self, folder: Path) -> "Spec":
        """The same, with a file's path taken from this folder."""
        if self.path is None or self.name.endswith(".py"):
            return self
        return replace(self, name=f"{folder / self.path}:{self.name.rpartition(':')[2]}")


def swept(text: str) -> list[str]:
    """One strategy for each combination of the values that are listed in brackets."""
    spec = Spec.of(text)
    if not any(each.startswith("[") for each in spec.texts.values()):
        return [text]
    choices = []
    for key, each in spec.texts.items():
        is_list = each.startswith("[")
        choices.append(list(dict.fromkeys(_pieces(each[1:-1]))) if is_list else [each])
        if is_list and not (each.endswith("]") and choices[-1]):
            raise InputError(f'strategy "{text}": to sweep {key}, list its values in brackets, as in {key}=[1,2]')
    if (count := math.prod(map(len, choices))) > MOST_SWEPT:
        raise InputError(f'strategy "{text}" sweeps {count:,} combinations, and the most is {MOST_SWEPT}')
    return [str(Spec(spec.name, dict(zip(spec.texts, each, strict=True)))) for each in product(*choices)]


def split_strategies(text: str) -> list[str]:
    """Commas part strategies, and parameters too: a piece that is only NAME=VALUE belongs to the one before it."""
    found: list[str] = []
    for piece in _pieces(text):
        name, equals, _ = piece.partition("=")
        if found and equals and ":" not in name:
            found[-1] += f",{piece}"
        else:
            found.append(piece)
    return found


def _pieces(text: str) -> list[str]:
    """What stands between the commas that are outside all brackets."""
    pieces, depth = [""], 0
    for letter in text:
        depth = max(0, depth + (letter in _OPENING) - (letter in _CLOSING))
        if letter == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += letter
    return list(filter(None, map(str.strip, pieces)))


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return {"true": True, "false": False}.get(text, text)
