"""Each limit, stated once. Every class in this package that has a `name` and can be stated is one of the `KINDS`."""

import inspect
import pkgutil
from importlib import import_module

from phasesearch.problem.constraints.base import Constraint

# Failures are listed in this order, and stored certificates hold their multipliers in it. Any others follow, by name.
_FIRST = "max_ripple_db sidelobes coverage overshoot_db min_gain_db max_drr max_cross_polar_db max_active_reflection_db"


def _kinds() -> tuple[type[Constraint], ...]:
    modules = [import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)]
    classes = (each for module in modules for _, each in inspect.getmembers(module, inspect.isclass))
    found = {each.name: each for each in classes if issubclass(each, Constraint) and hasattr(each, "name")}
    return tuple(found[name] for name in dict.fromkeys([*_FIRST.split(), *sorted(found)]))


KINDS = _kinds()
