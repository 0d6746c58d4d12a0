"""Each public function and result has an example in its docstring, which runs and prints what it shows."""

import doctest
import inspect
from pathlib import Path

import numpy as np
import pytest

import phasesearch

NAMES = [name for name in phasesearch.__all__ if not name.endswith("Error")]


def test_each_has_an_example():
    assert [name for name in NAMES if ">>> " not in inspect.getdoc(getattr(phasesearch, name))] == []


@pytest.mark.parametrize("name", sorted(NAMES, key=lambda name: name not in ("solve", "check", "pattern")))
@pytest.mark.quick_cases(3)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"phasesearch": phasesearch, "np": np, "Path": Path}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(phasesearch, name)), names, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
