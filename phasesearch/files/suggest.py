"""The likely fix for a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches


def nearest_hint(name: str, choices: Iterable[str]) -> str:
    """Either "did you mean ...?" with the nearest choice, or the list of choices if none is near."""
    choices = list(choices)
    name = name[:100].lower()
    longer = [choice for choice in choices if choice.startswith(f"{name}_") or choice.endswith(f"_{name}")]
    near = longer or get_close_matches(name, choices, n=1)
    return f"did you mean {near[0]}?" if near else f"the choices are {', '.join(choices)}"
