"""What all the tests share."""

import json
import os
from collections import Counter

import pytest

from phasesearch.cli.main import main
from phasesearch.process_state import collect_garbage_seldom

# The tests run side by side, so each takes one thread. This must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Over a hundred processes are started, and each would compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
collect_garbage_seldom()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if quick := item.get_closest_marker("quick_cases"):
            seen[item.function] += 1
            if seen[item.function] > quick.args[0]:
                item.add_marker("thorough")


@pytest.fixture
def cli(capsys):
    """Runs the `phasesearch` command in this process, and gives its status, output and errors."""

    def call(*words):
        with pytest.raises(SystemExit) as ended:
            main([str(word) for word in words])
        return ended.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def cli_json(cli):
    """Runs a command with --json, and gives its status and the object that it printed."""

    def call(*words):
        status, output, _ = cli(*words, "--json")
        return status, json.loads(output)

    return call
