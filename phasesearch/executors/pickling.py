"""Packs what workers share, and unpacks it there. Only a user's own function or strategy can fail at either."""

import pickle
from typing import Any

from phasesearch.errors import InputError

_USERS_OWN = "a patterns' function or a strategy"


def packed(shared: object, what: str = _USERS_OWN) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(shared)
    except MemoryError:
        raise
    except Exception as error:  # an object's own methods may raise anything
        raise InputError(
            f"{what} cannot be sent to the workers, because it uses something that cannot be pickled ({error}); "
            "pass workers=1 and no scheduler, or have it open its files, locks and connections when it is called"
        ) from None


def unpacked(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"a worker cannot unpickle {_USERS_OWN} ({type(error).__name__}: {error}); install the same modules "
            "and versions on every worker, or pass workers=1 and no scheduler"
        ) from None
