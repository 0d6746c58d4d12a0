"""The likely fix for a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches


def nearest_hint(name: str, choices: Iterable[str], most_listed: int | None = None) -> str:
    """Either "did you mean ...?" with the nearest choice, or the list of choices if none is near."""
    choices = list(choices)
    name = name[:100].lower()
    longer = [choice for choice in choices if choice.startswith(f"{name}_") or choice.endswith(f"_{name}")]
    in_lower_case = {choice.lower(): choice for choice in choices}
    if near := longer or [in_lower_case[each] for each in get_close_matches(name, in_lower_case, n=1)]:
        return f"did you mean {near[0]}?"
    listed = choices[:most_listed]
    return f"the choices are {', '.join(listed)}" + " and more" * (len(listed) < len(choices))
