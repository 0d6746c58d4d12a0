"""Sorts the lines of a Touchstone file into its option line, its keywords' sections and its comments."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from phasesearch.errors import InputError

_OPTIONS = {"unit": ("ghz", "mhz", "khz", "hz"), "kind": tuple("syzgh"), "form": ("ma", "db", "ri")}  # defaults first
_RESISTANCE = re.compile(r"\br\b((?:\s+\(?\+?[\d.][\d.ej+-]*\)?)*)")
_KEYWORDS = (
    "version",
    "number of ports",
    "two port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "mixed mode order",
    "begin information",
    "end information",
    "network data",
    "noise data",
    "end",
)


class NumberedText(NamedTuple):
    line: int
    text: str


class OptionLine(NamedTuple):
    """`resistance_ohm` is empty if the line has no R, or no number after it."""

    unit: str = "ghz"
    kind: str = "s"
    form: str = "ma"
    resistance_ohm: tuple[complex, ...] = ()
    has_bare_r: bool = False
    line: int = 1


@dataclass(eq=False)
class Sections:
    """`keywords` holds, for each keyword, the rest of its line and the lines under it, in lower case.

    The data of version 1, which has no keywords, are those under the empty name.
    """

    path: Path
    options: OptionLine = field(default_factory=OptionLine)
    keywords: dict[str, list[NumberedText]] = field(default_factory=lambda: {"": []})
    comments: list[NumberedText] = field(default_factory=list)
    last_line: int = 1

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    def keyword_error(self, keyword: str, cause: str) -> InputError:
        return self.error(self.keywords[keyword][0].line, cause)

    def argument(self, keyword: str) -> str | None:
        """What follows a keyword, on however many lines. None if the file lacks the keyword."""
        return " ".join(row.text for row in self.keywords[keyword]).strip() if keyword in self.keywords else None

    def choice(self, keyword: str, allowed: tuple[str, ...]) -> str:
        """A keyword's one word. The first that is allowed is the default."""
        if (word := self.argument(keyword)) not in (None, *allowed):
            raise self.keyword_error(keyword, f"expected {' or '.join(allowed)} after the keyword, not {word!r:.40}")
        return word or allowed[0]

    def count(self, keyword: str) -> int | None:
        if (word := self.argument(keyword)) is not None and not re.fullmatch(r"0*[1-9][0-9]{0,8}", word):
            raise self.keyword_error(keyword, f"the {keyword} must be a whole number from 1 up, not {word!r:.40}")
        return int(word) if word else None

    def numbers(self, row: NumberedText) -> list[float]:
        try:
            return [float(cell) for cell in row.text.split()]
        except ValueError:
            raise self.error(row.line, f"expected numbers, but found {row.text[:60]!r}") from None


def split_sections(text: str, path: Path) -> Sections:
    """As the format prescribes, only the first option line counts, and an information block holds no data."""
    sections, keyword, has_options = Sections(path), "", False
    for number, whole in enumerate(text.split("\n"), 1):
        line, mark, comment = whole.partition("!")
        line = line.strip().lower()
        if line or mark:
            sections.last_line = number
        name, _, rest = line[1:].partition("]") if line.startswith("[") else ("", "", "")
        name = re.sub(r"[\s_-]+", " ", name).strip() if name else ""
        if keyword == "begin information" and name != "end information":
            continue
        if mark:
            sections.comments.append(NumberedText(number, comment.strip()))
        if line.startswith("#"):
            if not has_options:
                sections.options, has_options = _read_options(line, number, sections), True
        elif line.startswith("["):
            if name not in _KEYWORDS or (name in sections.keywords and "information" not in name):
                cause = "comes twice" if name in _KEYWORDS else "is not one of Touchstone 2.0 or 2.1"
                raise sections.error(number, f"the keyword in {whole.strip()[:60]!r} {cause}")
            keyword, sections.keywords[name] = name, [NumberedText(number, rest.strip())]
        elif line:
            sections.keywords[keyword].append(NumberedText(number, line))
    if keyword == "begin information":
        raise sections.keyword_error(keyword, "[Begin Information] has no [End Information]; the file is cut short")
    return sections


def is_telling_option_line(line: str) -> bool:
    """Whether a line in lower case is an option line with too many words to be a table's comment."""
    words = _RESISTANCE.sub("", line[1:]).split()
    return line.startswith("#") and len(words) > 1 and all(map(_option_of, words))


def _option_of(word: str) -> str | None:
    return next((name for name, known in _OPTIONS.items() if word in known), None)


def _read_options(line: str, number: int, sections: Sections) -> OptionLine:
    """Every word is optional, and their order is free."""

    def refusal(word: str) -> InputError:
        return sections.error(number, f"the option line has {word[:20]!r}; it should read like # GHz S MA R 50")

    chosen: dict[str, str] = {}
    for word in _RESISTANCE.sub("", line[1:], count=1).split():
        if (name := _option_of(word)) is None or name in chosen:
            raise refusal(word)
        chosen[name] = word
    unit, kind, form = (chosen.get(name, known[0]) for name, known in _OPTIONS.items())
    stated = _RESISTANCE.search(line)
    words = stated[1].split() if stated else []
    try:
        return OptionLine(unit, kind, form, tuple(map(complex, words)), bool(stated) and not words, number)
    except ValueError:
        raise refusal(" ".join(words)) from None
