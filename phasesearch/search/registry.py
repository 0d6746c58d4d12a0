"""Finds strategies by name: the built-in modules, entry points, or `module:Class`."""

import ast
import dataclasses
import difflib
import importlib
import pkgutil
from importlib import metadata
from typing import Any

from phasesearch.errors import InputError
from phasesearch.search.interface import Strategy

DEFAULT_STRATEGY = "tabu"
ENTRY_POINT_GROUP = "phasesearch.strategies"
_PACKAGE = "phasesearch.strategies"


def _builtin_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(importlib.import_module(_PACKAGE).__path__))


def strategy_names() -> list[str]:
    """The built-in strategies, then the installed plug-ins."""
    builtin = _builtin_names()
    return builtin + sorted(metadata.entry_points(group=ENTRY_POINT_GROUP).names - set(builtin))


def make_strategy(spec: str) -> Strategy:
    """A fresh strategy from a name, with any parameters after a colon: "tabu:step_rad=0.5,tenure=8"."""
    name, _, tail = spec.rpartition(":") if "=" in spec else (spec, "", "")
    parameters = {}
    for pair in filter(None, tail.split(",")):
        key, equals, text = pair.partition("=")
        if not (name and equals):
            raise InputError(f'strategy "{spec}": write parameters as NAME:key=value,key=value')
        parameters[key.strip()] = _value(text.strip())
    maker = _find(name)
    try:
        strategy = maker(**parameters)
    except (TypeError, ValueError) as error:
        known = [field.name for field in dataclasses.fields(maker)] if dataclasses.is_dataclass(maker) else None
        hint = "" if known is None else f"; its parameters are: {', '.join(known) or 'none'}"
        raise InputError(f'strategy "{spec}": {error}{hint}') from None
    if not isinstance(strategy, Strategy):
        raise InputError(f'strategy "{spec}" is not a subclass of phasesearch.strategies.Strategy')
    return strategy


def describe_strategy(strategy: Strategy) -> str:
    """The spec that rebuilds a built-in strategy, or else the name of the class."""
    package, _, name = type(strategy).__module__.rpartition(".")
    if package != _PACKAGE or not dataclasses.is_dataclass(strategy):
        return type(strategy).__name__
    values = {field: getattr(strategy, field.name) for field in dataclasses.fields(strategy)}
    changed = ",".join(f"{field.name}={value}" for field, value in values.items() if value != field.default)
    return f"{name}:{changed}" if changed else name


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return {"true": True, "false": False}.get(text, text)


def _find(name: str) -> Any:
    if name in _builtin_names():
        return importlib.import_module(f"{_PACKAGE}.{name}").STRATEGY
    points = list(metadata.entry_points(group=ENTRY_POINT_GROUP, name=name))
    if not points and ":" not in name:
        near = difflib.get_close_matches(name, strategy_names(), n=1)
        hint = f'did you mean "{near[0]}"?' if near else f"choose from {', '.join(strategy_names())}"
        raise InputError(f'there is no strategy "{name}"; {hint}')
    try:
        return (points[0] if points else metadata.EntryPoint(name, name, ENTRY_POINT_GROUP)).load()
    except (ImportError, AttributeError, ValueError, AssertionError) as error:
        raise InputError(f'strategy "{name}" cannot be loaded: {error}') from None
