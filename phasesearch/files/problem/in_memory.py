"""Patterns that Python gives in place of a file, and what stands for them in a problem's tables."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from phasesearch.errors import InputError

ARRAYS_NAME = "patterns.npz"
FUNCTION_NAME = "a Python function"
NEEDS_FUNCTION = (
    "the patterns came from a Python function, which no file can hold; in Python, pass the same function as "
    "patterns= to load_problem, resume or export"
)


def taken_out(tables: dict[str, Any]) -> tuple[dict[str, Any], Any]:
    """The tables with a name for such patterns; and the function, or the arrays as a .npz file's bytes, or None."""
    given = tables["array"].get("patterns") if isinstance(tables.get("array"), Mapping) else None
    if not (callable(given) or isinstance(given, Mapping)):
        if isinstance(given, np.ndarray | tuple | list) and any(isinstance(each, np.ndarray) for each in given):
            raise InputError(
                '[array]: give patterns as {"theta_deg": ..., "phi_deg": ..., "field": ...}, with the field as '
                "(port, theta, phi)"
            )
        return tables, None
    name, patterns = (FUNCTION_NAME, given) if callable(given) else (ARRAYS_NAME, _packed(given))
    return {**tables, "array": {**tables["array"], "patterns": name}}, patterns


def function_name(fingerprint: float) -> str:
    """The number tells a run's own function from another."""
    return f"{FUNCTION_NAME} ({fingerprint:.6g})"


def names_function(patterns: Any) -> bool:
    return isinstance(patterns, str) and patterns.startswith(FUNCTION_NAME)


def _packed(arrays: Mapping[str, Any]) -> bytes:
    packed = io.BytesIO()
    try:
        values: dict[str, Any] = {str(name): np.asarray(each) for name, each in arrays.items() if each is not None}
        np.savez(packed, **values)
        is_in_radians = np.isclose(np.max(values.get("theta_deg", 0), initial=0), [np.pi / 2, np.pi]).any()
    except (TypeError, ValueError) as error:
        raise InputError(f"[array]: patterns must hold arrays of numbers ({error})") from None
    if is_in_radians:
        raise InputError(
            "[array]: the patterns' theta_deg ends at pi or half of it, so it looks like radians; give degrees"
        )
    return packed.getvalue()
