"""A comparison's tables as LaTeX: a file for each to \\input, and a document that shows them all."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from phasesearch.problem.goals import GOALS
from phasesearch.report.wording import one_line, parameters_text
from phasesearch.search.entrant import SHORT_HASH

DOCUMENT = "tables.tex"
_MOST_ROWS, _MOST_STRATEGIES = 40, 6  # in one tabular, which cannot break across pages
_MOST_LETTERS = 200
_MEASURES = {"certified": "verified figure", "inner": "best inner score"}
_SPECIAL = {letter: f"\\{letter}" for letter in "#$%&_"} | {
    "\\": r"\textbackslash{}",
    "{": r"\{",
    "}": r"\}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"{`}",
    "[": "{[}",
    "*": "{*}",
    "\N{HORIZONTAL ELLIPSIS}": r"\ldots{}",
}
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030c": "v", "\u0327": "c"}
_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\newcommand{\showtable}[2]{\par\bigskip\noindent\begin{minipage}{\linewidth}#2\par\medskip\centering
  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{\input{#1}}\end{minipage}\par}
\begin{document}
\section*{Comparison of strategies}
"""

Table = tuple[str, str, list[str], list[list[str]]]
"""Its file's stem, its caption, its headings and its rows."""


def latex_files(tables: dict[str, pd.DataFrame], facts: dict[str, Any]) -> dict[str, str]:
    """By file name. The tables need the booktabs package."""
    files, shown, settings = {}, [], facts["settings"]
    spent = f"{settings['budget']} candidates" if settings["budget"] else f"{settings['time_limit_s']:g} s"
    note = f"Medians in dB, of {facts['seeds']} seeds with {spent} each. Bold is the least, significant or not."
    sources, tables = _provenance(tables["strategies"]), _without_paths(tables)
    made = [
        *_medians(tables, facts),
        *(table for measure in _MEASURES for table in (_ranks(tables, measure), _pairs(tables, measure))),
        _targets(tables["targets"]),
        sources,
    ]
    for stem, caption, headings, rows in made:
        for part, first in enumerate(range(0, len(rows), _MOST_ROWS), 1):
            name = f"{stem}.tex" if part == 1 else f"{stem}-continued-{part}.tex"
            files[name] = _tabular(headings, rows[first : first + _MOST_ROWS], note * stem.startswith("medians"))
            shown.append(rf"\showtable{{{name}}}{{{caption if part == 1 else 'Continued.'}}}")
    words = [escaped(facts["conclusion"], 4000), *(f"Note: {escaped(text, 1000)}" for text in facts["warnings"])]
    return files | {DOCUMENT: _PREAMBLE + "\n\n".join(words) + "\n\n" + "\n".join(shown) + "\n\\end{document}\n"}


def _without_paths(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """A plug-in goes by its class and parameters, unless only their files tell two apart."""
    names = {name: re.sub(r"^.*?\.py:", "", name) for name in tables["summary"].strategy.unique()}
    if len(set(names.values())) < len(names):
        return tables
    return {key: table.replace({"strategy": names, "rival": names}) for key, table in tables.items()}


def escaped(text: str, most: int = _MOST_LETTERS) -> str:
    """Users' text as text. A letter that pdfLaTeX may lack is given by its code."""
    return "".join(map(_letter, one_line(text, most))).replace("--", "-{}-")


def _letter(letter: str) -> str:
    if letter in _SPECIAL or letter.isascii():
        return _SPECIAL.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(letter):04X})"


def _tabular(headings: Sequence[str], rows: Sequence[Sequence[str]], note: str) -> str:
    """Columns of numbers are set right."""
    sides = "".join("r" if any(row[place].startswith("$") for row in rows) else "l" for place in range(len(headings)))
    head, *body = (" & ".join(row) + r" \\" for row in (headings, *rows))
    foot = [rf"\multicolumn{{{len(headings)}}}{{l}}{{\footnotesize {note}}} \\"] * bool(note)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{sides}}}",
            r"\toprule",
            head,
            r"\midrule",
            *body,
            r"\bottomrule",
            *foot,
            "\\end{tabular}%\n",
        ]
    )


def _number(value: float, form: str = ".4f", is_bold: bool = False) -> str:
    if math.isnan(value):
        return "--"
    digits, _, power = format(value, form).partition("e")
    text = r"\infty" if math.isinf(value) else rf"{digits}\times10^{{{int(power)}}}" if power else digits
    return rf"$\mathbf{{{text}}}$" if is_bold else f"${text}$"


def _medians(tables: dict[str, pd.DataFrame], facts: dict[str, Any]) -> Iterator[Table]:
    summary, strategies = tables["summary"], list(tables["summary"].strategy.unique())
    for measure, words in _MEASURES.items():
        caption = f"The median {words} in dB. Lower is better, and the least on each problem is in bold."
        for part, first in enumerate(range(0, len(strategies), _MOST_STRATEGIES), 1):
            names, rows = strategies[first : first + _MOST_STRATEGIES], []
            for problem, own in summary.groupby("problem", sort=False):
                medians = own.set_index("strategy")[f"{measure}_median_db"].round(4)
                cells = [_number(each, is_bold=each == medians.min()) for each in medians.reindex(names)]
                size = _number(float(own.control_points.astype(float).max()), ".0f")
                rows.append([escaped(problem), GOALS[facts["goals"][problem]].label, size, *cells])
            stem = f"medians-{measure}" + f"-{part}" * (part > 1)
            yield stem, caption, ["Problem", "Figure", "Control points", *map(escaped, names)], rows


def _ranks(tables: dict[str, pd.DataFrame], measure: str) -> Table:
    ranks = tables["ranks"][tables["ranks"].measure == measure].sort_values("mean_rank", kind="stable")
    p = ranks.friedman_p.max()
    caption = f"Mean ranks by the {_MEASURES[measure]}." + f" Friedman's $p$ is {_number(p, '.2g')}." * (
        not math.isnan(p)
    )
    rows = [[escaped(row.strategy), _number(row.mean_rank, ".2f")] for row in ranks.itertuples()]
    return f"ranks-{measure}", caption, ["Strategy", "Mean rank"], rows


def _pairs(tables: dict[str, pd.DataFrame], measure: str) -> Table:
    pairs = tables["pairs"][(tables["pairs"].scope == "overall") & (tables["pairs"].measure == measure)]
    caption = (
        f"Every pair by the {_MEASURES[measure]}, over all problems. The effect is the chance that a run beats one of "
        "the rival's, and $p$ is van Elteren's with Holm's correction."
    )
    rows = [
        [escaped(row.strategy), escaped(row.rival), _number(row.effect, ".2f"), _number(row.p_holm, ".2g"), row.verdict]
        for row in pairs.itertuples()
    ]
    return f"pairs-{measure}", caption, ["Strategy", "Rival", "Effect", "$p$", "Verdict"], rows


def _targets(targets: pd.DataFrame) -> Table:
    own = targets[targets.measure == "certified"]
    last = own[own.target_db == own.groupby("problem").target_db.transform("min")]
    rows = [
        [
            *(escaped(row.problem), _number(row.target_db), escaped(row.strategy), f"${row.successes}/{row.runs}$"),
            *(_number(row.ert_evaluations, ".0f"), _number(row.ert_seconds, ".1f")),
        ]
        for row in last.itertuples()
    ]
    headings = ["Problem", "Target, dB", "Strategy", "Successes", "Expected evaluations", "Expected seconds"]
    return "targets", "Success and expected running time at each problem's last verified target.", headings, rows


def _provenance(strategies: pd.DataFrame) -> Table:
    rows = [
        [*map(escaped, (row.strategy, parameters_text(row.parameters), row.version, row.source_sha256[:SHORT_HASH]))]
        for row in strategies.fillna("").itertuples()
    ]
    return "strategies", "The strategies as they ran.", ["Strategy", "Parameters", "Version", "Source's SHA-256"], rows
