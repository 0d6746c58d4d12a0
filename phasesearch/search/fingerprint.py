"""The hash of a strategy's source, by which a plug-in that has been edited is told from its old self.

Files that it imports from its own folder or package are hashed with it. In a script or a notebook, only the class and
the definitions and plain constants that it uses are. Libraries, data files, and a script's lists and dicts are not.
"""

import ast
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

_OURS = __name__.partition(".")[0]
_FIRST_SEEN: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def source_sha256(maker: Any) -> str:
    """That of a class or a function as this process first saw it, which is the code that will run."""
    if maker not in _FIRST_SEEN:
        _FIRST_SEEN[maker] = present_sha256(maker)
    return _FIRST_SEEN[maker]


def present_sha256(maker: Any) -> str:
    """That of its file, or if it has helpers in other files, of all their hashes.

    A script or a notebook also holds the study, which may change freely. There, only the definitions count.
    """
    parts = sorted(map(_file_sha256, own_files(sys.modules.get(maker.__module__))))
    if len(parts) == 1:
        return parts[0]
    return hashlib.sha256("\n".join(parts or _definitions(maker, set())).encode()).hexdigest()


def own_files(module: ModuleType | None) -> list[Path]:
    """Its file, and those that it imports from its own package or folder, as its text shows. A script has none."""
    if module is None or module.__name__ == "__main__" or (file := file_of(module)) is None:
        return []
    package, depth = module.__name__.partition(".")[0], module.__name__.count(".") + (file.stem == "__init__")
    found, root = [file], file.parents[min(depth, len(file.parents) - 1)]
    for path in found if package != _OURS else ():
        for names in _imports(path, root):
            if names[0] != _OURS and (names[0] == package or not is_library(file)):
                stems = [root.joinpath(*names[: count + 1]) for count in range(len(names))]
                tried = [each for stem in stems for each in (stem.with_suffix(".py"), stem / "__init__.py")]
                found += [each for each in tried if each not in found and each.is_file()]
    return found


def file_of(module: ModuleType | None) -> Path | None:
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file).absolute() if isinstance(file, str) else None


def is_library(file: Path) -> bool:
    """Whether it is installed, and so is not of the user's own work."""
    is_installed = bool({"site-packages", "dist-packages"}.intersection(file.parts))
    return is_installed or file.is_relative_to(sysconfig.get_path("stdlib"))


def _imports(path: Path, root: Path) -> Iterator[list[str]]:
    """The parts of each dotted name that the file imports, from `root`."""
    with suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                above = path.relative_to(root).parts[: -node.level] if node.level else ()
                module = [*above, *filter(None, (node.module or "").split("."))]
                yield from ([*module, alias.name] for alias in node.names)


def _file_sha256(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return ""


def _definitions(value: Any, seen: set[int]) -> Iterator[str]:
    """The text of a class or a function, and of the definitions, constants and modules of its script that it uses."""
    value = value.fget if isinstance(value, property) else getattr(value, "__func__", value)
    if not isinstance(value, type | FunctionType | ModuleType):
        yield from [repr(value)] * _is_constant(value)
        return
    home = value.__name__ if isinstance(value, ModuleType) else value.__module__
    if id(value) in seen or home.partition(".")[0] in (_OURS, *sys.stdlib_module_names):
        return
    seen.add(id(value))
    if home != "__main__" and (file := file_of(sys.modules.get(home))):
        yield from () if is_library(file) else sorted(map(_file_sha256, own_files(sys.modules[home])))
    elif isinstance(value, type):
        members = [member for name, member in vars(value).items() if callable(member) or not name.startswith("__")]
        for each in (*value.__bases__, *members):
            yield from _definitions(each, seen)
    elif isinstance(value, FunctionType):
        yield _text(value)
        for name in sorted(_names(value.__code__) & value.__globals__.keys()):
            yield from _definitions(value.__globals__[name], seen)


def _is_constant(value: Any) -> bool:
    """A list or a dict may be a log that the strategy fills as it runs."""
    return all(map(_is_constant, value)) if isinstance(value, tuple) else isinstance(value, int | float | str | None)


def _text(function: FunctionType) -> str:
    """Its source, or if that is not kept, its compiled code."""
    with suppress(OSError, TypeError):
        return inspect.getsource(function)
    codes = list(_codes(function.__code__))
    constants = [each for code in codes for each in code.co_consts if isinstance(each, int | float | str)]
    return repr([[(code.co_code, code.co_names) for code in codes], constants])


def _names(code: CodeType) -> set[str]:
    return {name for each in _codes(code) for name in each.co_names}


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _codes(each)
