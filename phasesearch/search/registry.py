"""Finds strategies by name: the built-in modules, entry points, `module:Class` or `file.py:Class`."""

import dataclasses
import hashlib
import importlib
import inspect
import pkgutil
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from phasesearch.errors import InputError, StrategyError
from phasesearch.files.suggest import near_miss
from phasesearch.search.blame import blamed, is_built_in
from phasesearch.search.fingerprint import file_of, own_files, present_sha256, source_sha256
from phasesearch.search.interface import Strategy
from phasesearch.search.parameters import checked_values, declared
from phasesearch.search.specs import Spec

DEFAULT_STRATEGY = "tabu"
ENTRY_POINT_GROUP = "phasesearch.strategies"
COMMON_PARAMETERS = ("moves", "dimension")  # Every strategy takes these settings, unless it has its own of the name.
_PACKAGE = "phasesearch.strategies"


def _builtin_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(importlib.import_module(_PACKAGE).__path__))


def strategy_names() -> list[str]:
    """The built-in strategies, then the installed plug-ins."""
    builtin = _builtin_names()
    return builtin + sorted(metadata.entry_points(group=ENTRY_POINT_GROUP).names - set(builtin))


def make_strategy(spec: str) -> Strategy:
    """A fresh strategy from a name, with any parameters after a colon: "tabu:step_rad=0.5,tenure=8"."""
    parsed = Spec.of(spec)
    return build(parsed, find(parsed))


def common_parameters(spec: Spec, maker: Any) -> dict[str, Any]:
    """Those of the spec that are settings of the search, and not arguments of the strategy."""
    return {key: value for key, value in spec.values.items() if key in COMMON_PARAMETERS and key not in declared(maker)}


def build(spec: Spec, maker: Any) -> Strategy:
    common = common_parameters(spec, maker)
    values = {key: value for key, value in checked_values(spec, maker).items() if key not in common}
    try:
        with suppress(ValueError):  # It has no signature to read.
            inspect.signature(maker).bind(**values)
    except TypeError as error:
        known = ", ".join(dict.fromkeys([*declared(maker), *COMMON_PARAMETERS]))
        raise InputError(f'strategy "{spec}": {error}; its parameters are: {known}') from None
    try:
        with blamed(str(spec), "when it was made", maker):
            strategy = maker(**values)
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(f'strategy "{spec}": {error}') from None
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


def find(spec: Spec) -> Any:
    """The class, or a function that makes the strategy. A plug-in that was edited since its import is read again."""
    maker = _load(spec)
    if not callable(maker):
        raise InputError(f'strategy "{spec}" is not a subclass of phasesearch.strategies.Strategy')
    if not hasattr(maker, "__qualname__") or is_built_in(maker) or source_sha256(maker) == present_sha256(maker):
        return maker
    files = own_files(sys.modules.get(maker.__module__))
    for name, module in list(sys.modules.items()):
        if name != "__main__" and file_of(module) in files:
            del sys.modules[name]
            with suppress(OSError, KeyError, TypeError):  # Python takes a quick edit of the same length for none.
                Path(vars(module)["__cached__"]).unlink()
    return _load(spec)


def _load(spec: Spec) -> Any:
    name = spec.name
    if name in _builtin_names():
        return importlib.import_module(f"{_PACKAGE}.{name}").STRATEGY
    if spec.path is not None:
        return _from_file(spec, spec.path)
    points = list(metadata.entry_points(group=ENTRY_POINT_GROUP, name=name))
    if not points and ":" not in name:
        near = near_miss(name, strategy_names())
        hint = f'did you mean "{near}"?' if near else f"choose from {', '.join(strategy_names())}"
        raise InputError(f'there is no strategy "{name}"; {hint}')
    try:
        with blamed(name, "to load"):
            return (points[0] if points else metadata.EntryPoint(name, name, ENTRY_POINT_GROUP)).load()
    except StrategyError as error:
        if ", line " in str(error):
            raise
        raise InputError(f'strategy "{name}" cannot be loaded: {error.__cause__}') from None


def _from_file(spec: Spec, path: Path) -> Any:
    if not path.is_file():
        raise InputError(f'strategy "{spec}": there is no file {path}')
    module, wanted = _imported(path.resolve(), str(spec)), spec.name.rpartition(":")[2]
    if spec.name.endswith(".py") or not hasattr(module, wanted):
        classes = [name for name, each in vars(module).items() if isinstance(each, type) and issubclass(each, Strategy)]
        own = [name for name in classes if vars(module)[name].__module__ == module.__name__]
        hint = f"write {path}:{own[0]}" if len(own) == 1 else f"its strategies are: {', '.join(own) or 'none'}"
        raise InputError(f'strategy "{spec}" names no class of {path}; {hint}')
    return getattr(module, wanted)


def _imported(path: Path, label: str) -> ModuleType:
    """The file as a module whose name hides no other. While it loads, it can import the files beside it."""
    name = f"_plug_in_{hashlib.sha256(bytes(path)).hexdigest()[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    sys.path.append(folder := str(path.parent))
    try:
        with blamed(label, "to load"):
            exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
    for each in vars(module).values():
        if isinstance(each, type | FunctionType) and each.__module__ == name:
            source_sha256(each)
    return module
