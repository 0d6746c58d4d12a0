"""A strategy's parameters: the values that were typed for them, checked, and the values that it ended up with."""

import dataclasses
import inspect
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from phasesearch.errors import InputError
from phasesearch.search.specs import Spec

_KINDS = {"int": "a whole number", "float": "a number", "bool": "true or false", "str": "text"}


def declared(maker: Any) -> dict[str, inspect.Parameter]:
    """The parameters that a class or a function names."""
    try:
        found = inspect.signature(maker).parameters
    except (TypeError, ValueError):
        return {}
    return {name: each for name, each in found.items() if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)}


def checked_values(spec: Spec, maker: Any) -> dict[str, Any]:
    """The spec's values. Where a parameter is annotated with a plain type, its value must be of that type."""
    parameters, values = declared(maker), spec.values
    for key in values.keys() & parameters.keys():
        annotation, value = parameters[key].annotation, values[key]
        written = annotation.__name__ if isinstance(annotation, type) else str(annotation)
        kinds = set(written.replace(" ", "").split("|"))
        if not kinds <= {*_KINDS, "None"} or type(value).__name__.removesuffix("Type") in kinds:
            continue
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if is_number and ("float" in kinds or ("bool" in kinds and value in (0, 1))):
            continue
        if is_number and "int" in kinds and value.is_integer():
            values[key] = int(value)
        elif "str" in kinds:
            values[key] = spec.texts[key]
        else:
            wanted = " or ".join(words for kind, words in _KINDS.items() if kind in kinds)
            hint = "; a list is a sweep, which only compare takes" * isinstance(value, list)
            raise InputError(f'strategy "{spec}": {key} must be {wanted}, not {spec.texts[key]}{hint}')
    return values


def resolved(strategy: object, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter's value as plain data: as a new strategy holds it, or else as given, or else its default."""
    found = dict(given)
    for name, parameter in declared(type(strategy)).items():
        if name in getattr(strategy, "__dict__", ()) or dataclasses.is_dataclass(strategy):
            found[name] = getattr(strategy, name, found.get(name))
        elif name not in found and parameter.default is not parameter.empty:
            found[name] = parameter.default
    return {name: _as_data(value) for name, value in found.items()}


def _as_data(value: Any) -> Any:
    """What JSON keeps unchanged. Of any other object it is the name, since an address would differ in every run."""
    value = value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else value
    if value is None or isinstance(value, bool | str | Integral):
        return value
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return list(map(_as_data, value))
    if isinstance(value, Mapping):
        return {str(key): _as_data(each) for key, each in value.items()}
    return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"
