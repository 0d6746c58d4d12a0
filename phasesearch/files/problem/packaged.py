"""Where the problems that come with the package are."""

from importlib import resources
from pathlib import Path

from phasesearch.errors import InputError
from phasesearch.files.suggest import nearest_hint


def builtin_names() -> list[str]:
    """The names of the problems that come with the package."""
    return sorted(path.stem for path in _builtin_folder().glob("*.toml"))


def suites_folder() -> Path:
    return _builtin_folder() / "suites"


def packaged_names() -> list[str]:
    """The built-in problems, and then those of the suites."""
    return builtin_names() + sorted(path.stem for path in suites_folder().glob("[!_]*.toml"))


def builtin_path(name: str) -> Path:
    if name not in packaged_names():
        raise InputError(f"there is no built-in problem {name!r}; {nearest_hint(name, builtin_names())}")
    return (_builtin_folder() if name in builtin_names() else suites_folder()) / f"{name}.toml"


def _builtin_folder() -> Path:
    return Path(str(resources.files("phasesearch.problems")))
