"""The likely fix for a misspelt name."""

import re
from collections.abc import Iterable

_MOST_LETTERS = 100
_TWO_SLIPS_FROM = 5  # letters in a name


def nearest_hint(name: str, choices: Iterable[str], most_listed: int | None = None) -> str:
    """Either "did you mean ...?" for a near miss, or else the list of choices."""
    choices = list(choices)
    if near := near_miss(name, choices):
        return f"did you mean {near}?"
    listed = choices[:most_listed]
    return f"the choices are {', '.join(listed)}" + " and more" * (len(listed) < len(choices))


def near_miss(name: str, choices: Iterable[str]) -> str | None:
    """The choice that is a slip or two of the keyboard away, or else the only one that adds a word to the name.

    Another number is no slip: whoever asks for flat-64 does not mean flat-20.
    """
    name, choices = name[:_MOST_LETTERS].lower(), list(choices)
    most = 2 if len(name) >= _TWO_SLIPS_FROM else 1
    slips = {
        choice: count
        for choice in choices
        if abs(len(choice) - len(name)) <= most
        and (count := _slips(name, choice.lower())) <= most
        and 2 * count <= max(len(name), len(choice)) - (count > 1)
        and (count <= 1 or _skeleton(name) == _skeleton(choice.lower()))
    }
    word = re.escape(name)
    longer = [choice for choice in choices if re.fullmatch(rf"{word}[-_.].+|.+[-_]{word}", choice.lower())]
    nearest = min(slips, key=slips.__getitem__, default=None)
    return longer[0] if len(longer) == 1 and slips.get(nearest or "", 2) > 1 else nearest


def _skeleton(name: str) -> list[str]:
    """Its first letter and its numbers, which two slips must leave alone."""
    return [name[:1], *re.findall(r"\d+", name)]


def _slips(first: str, second: str) -> int:
    """How many letters must be added, dropped, changed, or swapped with a neighbour."""
    rows = [list(range(len(second) + 1))]
    for i, letter in enumerate(first, 1):
        row = [i]
        for j, other in enumerate(second, 1):
            row.append(min(row[-1] + 1, rows[-1][j] + 1, rows[-1][j - 1] + (letter != other)))
            if i > 1 and j > 1 and (first[i - 2], letter) == (other, second[j - 2]):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]
