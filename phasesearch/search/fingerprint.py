"""The hash of a strategy's source, by which a plug-in that has been edited is told from its old self."""

import hashlib
import inspect
import sys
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
    if modules := own_modules(maker):
        digests = sorted(_file_sha256(module) for module in modules)
        return digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
    return hashlib.sha256("\n".join(_definitions(maker, set())).encode()).hexdigest()


def own_modules(maker: Any) -> list[ModuleType]:
    """Its module, and those that this imports from its own package or folder. A script has none."""
    home = sys.modules.get(maker.__module__)
    if home is None or home.__name__ == "__main__" or (file := file_of(home)) is None:
        return []
    package, found = home.__name__.partition(".")[0], [home]
    is_installed = bool({"site-packages", "dist-packages"}.intersection(file.parts))

    def is_helper(module: ModuleType) -> bool:
        top, path = module.__name__.partition(".")[0], file_of(module)
        if path is None or top in (_OURS, "__main__"):
            return False
        is_beside = path == file.with_name(f"{top}.py") or path.is_relative_to(file.parent / top)
        return top == package or (is_beside and not is_installed)

    for module in found:
        for value in list(vars(module).values()):
            other = sys.modules.get(value.__module__) if isinstance(value, type | FunctionType) else value
            if isinstance(other, ModuleType) and other not in found and is_helper(other):
                found.append(other)
    return found


def file_of(module: ModuleType | None) -> Path | None:
    file = vars(module).get("__file__") if module else None
    return Path(file).absolute() if isinstance(file, str) else None


def _file_sha256(module: ModuleType) -> str:
    try:
        return hashlib.sha256((file_of(module) or Path()).read_bytes()).hexdigest()
    except OSError:
        return ""


def _definitions(value: Any, seen: set[int]) -> Iterator[str]:
    """The text of a class or a function, and of the definitions and constants of its script that it uses."""
    value = value.fget if isinstance(value, property) else getattr(value, "__func__", value)
    if value is None or isinstance(value, int | float | str):
        yield repr(value)
    if not isinstance(value, type | FunctionType) or id(value) in seen or value.__module__.startswith(f"{_OURS}."):
        return
    seen.add(id(value))
    if modules := own_modules(value):
        yield _file_sha256(modules[0])
    elif isinstance(value, type):
        members = [member for name, member in vars(value).items() if name != "__firstlineno__"]
        for each in (*value.__bases__, *members) if value is not object else ():
            yield from _definitions(each, seen)
    else:
        yield _text(value)
        for name in sorted(_names(value.__code__) & value.__globals__.keys()):
            yield from _definitions(value.__globals__[name], seen)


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
