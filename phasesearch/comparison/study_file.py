"""The study file: the arguments of a comparison, in TOML."""

import tomllib
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_PROBLEM_BYTES
from phasesearch.files.paths import with_slashes
from phasesearch.files.problem.packaged import packaged_names
from phasesearch.files.suggest import nearest_hint
from phasesearch.files.text import read_text
from phasesearch.search.specs import Spec

_KEYS: dict[str, tuple[tuple[type, ...], str]] = {
    "problems": ((list,), "a list of names in quotes"),
    "strategies": ((list,), "a list of names in quotes"),
    "suite": ((str,), "a name in quotes"),
    "seeds": ((int,), "a whole number"),
    "budget": ((int,), "a whole number"),
    "time_limit_s": ((int, float), "a number"),
    "formulation": ((str,), "a name in quotes"),
    "inner": ((str,), "a name in quotes"),
    "refine": ((bool,), "true or false"),
    "solutions": ((int,), "a whole number"),
    "batch_size": ((int,), "a whole number"),
    "dimension": ((int, str), 'a whole number, or "full"'),
    "moves": ((bool,), "true or false"),
    "targets_db": ((dict,), "a table of ripples by problem name"),
}


def read_study(path: Path) -> dict[str, Any]:
    """Keyword arguments for `compare`. Problem files and plug-ins are relative to the study file."""
    try:
        study = tomllib.loads(read_text(path, MAX_PROBLEM_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    for key, value in study.items():
        if key not in _KEYS:
            raise InputError(f"{path}: unknown key {key!r}; {nearest_hint(key, _KEYS)}")
        kinds, wanted = _KEYS[key]
        if type(value) not in kinds or (isinstance(value, list) and not all(isinstance(item, str) for item in value)):
            raise InputError(f"{path}: {key} must be {wanted}")
    study["problems"] = [
        name if name in packaged_names() else path.parent / with_slashes(name, path.parent)
        for name in study.get("problems", [])
    ]
    if "strategies" in study:
        specs = [(text, Spec.of(text)) for text in study["strategies"]]
        study["strategies"] = [str(spec.relative_to(path.parent)) if spec.path else text for text, spec in specs]
    return study
