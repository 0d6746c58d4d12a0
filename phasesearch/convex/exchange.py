"""The exchange method: solve on some of the constraints, add those that the answer violates, and repeat."""

from collections.abc import Callable
from typing import TypeVar

Answer = TypeVar("Answer")


def exchange(
    solve: Callable[[int], Answer | None], add_violated: Callable[[Answer], bool], rounds: int
) -> Answer | None:
    """The last round's answer.

    `solve` is given the round's number, and gives None to give up. `add_violated` says whether to go on.
    """
    answer = None
    for number in range(rounds):
        if (answer := solve(number)) is None or not add_violated(answer):
            break
    return answer
