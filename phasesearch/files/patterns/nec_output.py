"""NEC-2 listings, from nec2c and the Fortran versions. Each solved excitation is one port."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.patterns.lines import Lines, parse_value
from phasesearch.files.patterns.pattern import (
    LARGEST_NUMBER,
    Drive,
    Pattern,
    PatternFile,
    from_polar,
    is_whole_grid,
    merge_requests,
)

FORMAT = "NEC-2 output"
_DECIMAL = r"[+-]?(?<!\d)\d{0,12}\.\d{1,12}(?:E[+-]\d{1,3}|-\d{3}(?![\d.]))?"  # Fortran: .50, and 1.0-100 for 1.0E-100
_NUMBER = re.compile(_DECIMAL)
_ROW = re.compile(r"-?\d{0,4}\.\d|[+-]?(NAN|INF)")
_ROW_NUMBERS, _CARD_NUMBERS = 11, 8  # A row has the first, and the echo of a card has at most the second.
_FREQUENCY = re.compile(rf"FREQUENCY\s*[:=]\s*({_DECIMAL})\s*MHZ")
_RANGE = re.compile(rf"EXP\(-JKR\)/R\s*[:=]\s*({_DECIMAL})\s*AT PHASE[\s:=]*({_DECIMAL})")
_TITLE = re.compile(r"^[ \t]*-[- ]{0,40}RADIATION PATTERNS", re.MULTILINE)
_INPUT_POWER = re.compile(rf"INPUT POWER\s*=\s*({_DECIMAL})")
_CARD = re.compile(rf"[* ]*DATA CARD NO\W+\d+\s+(LD|EX)((?:\s+-?\d{{1,9}}){{4}})\s*({_DECIMAL})\s*({_DECIMAL})")
_ANY_CARD = r"[* ]*(?:DATA CARD NO|INPUT LINE)\W*\d+\s+"
_REQUEST = re.compile(rf"{_ANY_CARD}(RP|XQ)((?:\s+-?\d{{1,9}}){{4}})((?:\s*{_DECIMAL}){{3}})")
_ENDING = re.compile(rf"{_ANY_CARD}EN\b|(TOTAL )?RUN TIME")
_NEXT_STRUCTURE = re.compile(rf"{_ANY_CARD}NX\b")
_NOT_FINITE = re.compile(
    rf"((FREQUENCY|INPUT POWER)\s*[:=][\s+-]*|(EXP\(-JKR\)|{_ANY_CARD}).{{0,200}})(NAN|INF(INITY)?)\b"
)
_BANNER = "NUMERICAL ELECTROMAGNETICS CODE"
_HORIZON_DEG = 90.01  # Over a ground, NEC-2 leaves out the rows beyond it.
_SERIES_LOADS, _VOLTAGE_SOURCES, _PLANE_WAVES = (0, 4), (0, 5), (1, 2, 3)  # by the first number of their cards
_HEADING_LINES = 8


def recognises(head: str) -> bool:
    return _BANNER in head or "STRUCTURE SPECIFICATION" in head or bool(_TITLE.search(head))


def read(text: str, path: Path) -> PatternFile:
    lines = Lines(text.upper(), path)
    tables: dict[tuple[float | None, int], list[Pattern]] = defaultdict(list)
    solved: Counter[float | None] = Counter()
    frequency_hz, circuit, progress = None, _Circuit(), _Progress()
    available: dict[tuple[float | None, int], Drive | None] = {}
    while lines.left:
        line = _take(lines, "the end")
        progress.follow(line, lines)
        if match := _FREQUENCY.match(line):
            frequency_hz = _value(match[1], lines) * 1e6 or None
        elif line.startswith("-") and "ANTENNA INPUT PARAMETERS" in line:
            solved[frequency_hz] += 1
            available[frequency_hz, solved[frequency_hz]] = circuit.solve()
        elif match := _CARD.match(line):
            circuit.add(match, lines)
        elif (match := _INPUT_POWER.match(line)) and (watts := _value(match[1], lines)) > 0:
            circuit.accepted = Drive(watts, "accepted", "the listing states")
        elif _TITLE.match(line):
            if circuit.is_lit:
                raise lines.error("this pattern is the RCS under a plane wave, and no port's; use a voltage source", -1)
            table = replace(_read_table(lines), frequency_hz=frequency_hz, drive=circuit.accepted)
            progress.check_rows(len(table.values), lines)
            tables[frequency_hz, solved[frequency_hz]].append(table)
    progress.check_ended(lines)
    if not tables:
        raise InputError(f"{path}: the listing has no RADIATION PATTERNS table; add an RP card and run it again")
    merged = [merge_requests(parts, path) for parts in tables.values()]
    patterns = [pattern for pattern, _ in merged]
    # A resistor at the source of a lone antenna may be its loss. Like resistors at several are terminations.
    if len(set(circuit.loads_ohm.values())) < len(circuit.loads_ohm) and all(available.get(key) for key in tables):
        patterns = [replace(pattern, drive=available[key]) for pattern, key in zip(patterns, tables, strict=True)]
    return PatternFile(
        path=path,
        format=FORMAT,
        patterns=patterns,
        quantity="volts",
        warnings=tuple(warning for _, said in merged for warning in said)[:1],
    )


class _Progress:
    """Holds a listing against the rows that its cards ask for, and against the lines that end a run."""

    def __init__(self) -> None:
        self._row_counts: set[int] = set()
        self._is_counted, self._has_ended, self._has_patterns = True, False, False

    def follow(self, line: str, lines: Lines) -> None:
        if _ENDING.match(line):
            self._has_ended = True
        elif _NEXT_STRUCTURE.match(line):
            self._has_ended, self._has_patterns = False, False
        elif _BANNER in line:  # the listings of several runs may be joined
            if self._has_patterns:
                self.check_ended(lines)
            self._row_counts, self._is_counted, self._has_ended, self._has_patterns = set(), True, False, False
        elif _TITLE.match(line):
            self._has_ended, self._has_patterns = False, True
        elif _FREQUENCY.match(line) or re.match(_ANY_CARD, line):
            self._has_ended = False
        if card := _REQUEST.match(line):
            self._add_request(card, lines)

    def _add_request(self, card: re.Match[str], lines: Lines) -> None:
        option, thetas, phis, _ = map(int, card[2].split())
        if card[1] == "XQ":  # With an option, it asks for cuts of its own.
            self._is_counted &= option == 0
            return
        first_deg, _, step_deg = (_value(number, lines) for number in _NUMBER.findall(card[3]))
        thetas, phis = (lines.count(count or 1, "the RP card's count of angles") for count in (thetas, phis))
        above_ground = np.count_nonzero(first_deg + step_deg * np.arange(thetas) <= _HORIZON_DEG)
        self._row_counts |= {thetas * phis, int(above_ground) * phis}

    def check_rows(self, count: int, lines: Lines) -> None:
        if self._is_counted and self._row_counts and count not in self._row_counts:
            raise lines.error(
                f"the pattern ends after {count:,} rows, which no RP card above asks for; it is cut short or edited", -1
            )

    def check_ended(self, lines: Lines) -> None:
        if not self._has_ended:
            raise lines.error(
                "the run stops here, with no EN card and no RUN TIME line; the listing is cut short, so run it again, "
                "from a deck that ends with EN",
                -1,
            )


class _Circuit:
    """The sources and series resistors that the listing's cards have set so far, by tag and segment."""

    def __init__(self) -> None:
        self.loads_ohm: dict[tuple[int, int], float] = {}
        self.accepted: Drive | None = None
        self.is_lit = False
        self._volts: dict[tuple[int, int], float] = {}
        self._is_solved = False

    def add(self, card: re.Match[str], lines: Lines) -> None:
        (kind, tag, segment, last), numbers = map(int, card[2].split()), [_value(card[n], lines) for n in (3, 4)]
        if card[1] == "LD":
            if kind in _SERIES_LOADS and last in (0, segment) and numbers[0] > 0:
                self.loads_ohm[tag, segment] = self.loads_ohm.get((tag, segment), 0) + numbers[0]
            return
        if self._is_solved:
            self._volts, self._is_solved = {}, False
        self.is_lit = kind in _PLANE_WAVES
        if kind in _VOLTAGE_SOURCES:
            self._volts[tag, segment] = abs(complex(numbers[0], numbers[1]))

    def solve(self) -> Drive | None:
        """The power that the sources make available, if each stands behind a resistor."""
        self._is_solved, self.accepted = True, None
        if not self._volts.keys() <= self.loads_ohm.keys():
            return None
        watts = sum(volts**2 / (8 * self.loads_ohm[place]) for place, volts in self._volts.items())
        return Drive(watts, "incident", "each source makes available behind its resistor") if watts > 0 else None


def _value(number: str, lines: Lines) -> float:
    """A number from the last line."""
    if (value := parse_value(number)) is None or abs(value) > LARGEST_NUMBER:
        raise lines.error(f"{number} is too large", -1)
    return value


def _take(lines: Lines, what: str) -> str:
    """The next line. If it is one whose numbers are used, they must be finite."""
    if _NOT_FINITE.match(line := lines.take(what)):
        raise lines.error(f"a value is NaN or infinite in {line[:60]!r}; the run failed, or the file is damaged", -1)
    return line


def _is_row(line: str) -> bool:
    """Also if its first angle is damaged."""
    return bool(_ROW.match(line)) or len(_NUMBER.findall(line)) > _CARD_NUMBERS


def _read_table(lines: Lines) -> Pattern:
    spreading = 1 + 0j
    for _ in range(_HEADING_LINES):
        if _is_row(lines.peek()):
            break
        if (match := _RANGE.search(_take(lines, "the pattern's rows"))) and _value(match[1], lines) > 1e-30:
            spreading = _value(match[1], lines) * np.exp(1j * np.radians(_value(match[2], lines)))
    line, rows = lines.number(), []
    while _is_row(lines.peek()):
        # Columns can touch, and the word for the sense is blank at a null.
        numbers = _NUMBER.findall(lines.take("a row"))
        if len(numbers) != _ROW_NUMBERS:
            raise lines.error(
                f"a pattern row has {_ROW_NUMBERS} finite numbers, but this has {len(numbers)}; the file is cut short "
                "or damaged",
                -1,
            )
        rows.append([_value(number, lines) for number in numbers[:2] + numbers[-4:]])
    if not rows:
        raise lines.error("expected the rows of a radiation pattern")
    table = np.array(rows)
    if not is_whole_grid(table[:, 0], table[:, 1]):
        raise lines.error("the listing stops in a pattern; it is cut short, so run it again", -1)
    values = from_polar(table[:, 2::2], table[:, 3::2]) / spreading
    return Pattern(theta_deg=table[:, 0], phi_deg=table[:, 1], values=values, line=line)
