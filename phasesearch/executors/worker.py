"""The life of one local worker process."""

import importlib
import os
import pickle
import signal
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

import cloudpickle

from phasesearch.errors import SolverError
from phasesearch.executors.blas import one_blas_thread
from phasesearch.executors.pickling import unpacked
from phasesearch.process_state import collect_garbage_seldom


def serve(connection: Connection, lifeline: Connection) -> None:
    """Say "ready", then answer each (shared, task) message with (succeeded, answer or exception)."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    collect_garbage_seldom()
    # Import while the parent is still setting up. A task that needs a broken module reports it.
    with suppress(ImportError):
        importlib.import_module("phasesearch.search.tasks")
    shared, unread = None, None
    with one_blas_thread(), suppress(EOFError, OSError):
        connection.send((True, None))
        while True:
            new_shared, call = connection.recv()
            unread = new_shared or unread
            try:
                if unread is not None:
                    shared, unread = unpacked(unread), None
                task, item = pickle.loads(call)
                reply = cloudpickle.dumps((True, task(shared, item)))
            except Exception as error:
                reply = _pickled_failure(error)
            connection.send_bytes(reply)


def _exit_with_parent(lifeline: Connection) -> None:
    """Nothing is ever sent down the lifeline: it only closes, however the parent ends."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(0)


def _pickled_failure(error: Exception) -> bytes:
    trace = traceback.format_exc()
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = SolverError(f"{type(error).__name__}: {error}")
    error.add_note(f"In a worker:\n{trace}")
    return cloudpickle.dumps((False, error))
