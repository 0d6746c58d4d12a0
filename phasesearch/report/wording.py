"""A result's verdict in words, for the picture and the page."""

from phasesearch.antenna.figures import Figures
from phasesearch.hardware.outcome import HardwareOutcome
from phasesearch.search.result import Result

_VERDICTS = {
    "holds": "The mask holds",
    "not_found": "No design that holds was found",
    "proved_impossible": "The mask is proved impossible",
}
STOP_REASONS = {
    "budget": "its budget was spent",
    "exhausted": "the strategy had no more candidates",
    "time_limit": "it reached its time limit",
    "stop_at": "it reached the ripple that was asked for",
    "bound": "the design reached the lower bound",
    "impossible": "the mask was proved impossible",
    "interrupted": "it was interrupted",
}


def verdict(result: Result, hardware: HardwareOutcome | None) -> tuple[bool, str]:
    """Whether all is well, and a headline."""
    if result.holds and hardware and not hardware.holds:
        return False, "The mask holds, but not once the design is rounded"
    return result.holds, _VERDICTS[result.status]


def headline_figures(figures: Figures) -> str:
    parts = [f"ripple \N{PLUS-MINUS SIGN}{figures.ripple_db:.3f} dB"]
    if figures.sidelobe_margin_db is not None:
        parts.append(f"sidelobe margin {round(figures.sidelobe_margin_db, 2) + 0.0:.2f} dB")
    parts += [f"gain {figures.gain_db:.2f} dB", f"DRR {figures.drr:.4g}"]
    if figures.directivity_db is not None:
        parts.append(f"directivity {figures.directivity_db:.2f} dB")
    return ", ".join(parts)


def one_line(text: str, most: int) -> str:
    """Users' text without control characters, cut to `most` characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"
