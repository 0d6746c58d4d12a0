"""Runs the rounds of many descents through the kernel, and refills a lane when its descent has ended."""

import time
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.kernel import cache
from phasesearch.convex.kernel.lanes import LANES
from phasesearch.convex.kernel.layout import BLOCK, laid_out
from phasesearch.convex.kernel.lbfgs import Memory
from phasesearch.convex.kernel.penalty import LaneState
from phasesearch.convex.solvers.penalty import Descent, Penalty

_CACHE_LINE_BYTES = 64


class Kernel:
    """The compiled solver on one `Penalty`, in single precision."""

    def __init__(self, penalty: Penalty) -> None:
        self.penalty, (layout, self._order) = penalty, laid_out(penalty)
        self._weight, self._disorder = penalty.weight[self._order], np.argsort(self._order)
        count, variables, rows, groups = layout.unknowns, len(layout.variables), len(self._order), len(layout.offsets)
        longest = int(layout.runs["count"].max()) + BLOCK
        self.layout = layout
        self.state = LaneState(
            settings=_lanes(5),
            first_z=_lanes(2 * count),
            slack=_lanes(rows),
            pressed=_lanes(rows),
            z=_lanes(2 * count),
            by_z=_lanes(2 * count),
            y=_lanes(variables),
            by_y=_lanes(variables),
            bounds=_lanes(groups),
            pushes=_lanes(groups),
            area=_lanes(2 * layout.area),
            values=_lanes(4 * longest),
            busy=np.zeros(longest, np.uint32),
        )
        self._size = (count + 1 if layout.has_only_phases else 2 * count) + variables
        size, slots = self._size + self._size % 2, tuning.KERNEL_MEMORY
        self.memory = Memory(*map(_lanes, [size] * 6 + [slots * size] * 2 + [slots] * 2))

    def is_loaded(self) -> bool:
        """Whether it can run without being compiled first."""
        return cache.is_loaded(self.layout, self.state, self.memory, 0)

    def load(self) -> None:
        """Compiles it now, if it is not on disk."""
        cache.loaded(self.layout, self.state, self.memory, 0)

    def descend(
        self,
        descents: Sequence[Descent],
        stiffness: Sequence[float],
        steps: int,
        is_decided: Callable[[Descent], bool],
        deadline: float = np.inf,
    ) -> None:
        """Gives each descent a round for each stiffness, until it `is_decided`.

        Those that have had the fewest rounds go first, which leaves the fewest lanes idle at the end.
        """
        waiting = deque(descents)
        with np.errstate(all="ignore"):
            while waiting and time.time() <= deadline:
                running = [waiting.popleft() for _ in range(min(LANES, len(waiting)))]
                for each in running:
                    each.begin_round(stiffness[each.rounds])
                self.run_round(running, steps)
                waiting.extend(each for each in running if each.rounds < len(stiffness) and not is_decided(each))

    def run_round(self, descents: Sequence[Descent], steps: int) -> None:
        """One round, which each of at most LANES descents has begun. Idle lanes repeat the first."""
        state, memory, goal = self.state, self.memory, self.layout.goal
        filled = [*descents, *[descents[0]] * (LANES - len(descents))]
        for lane, each in enumerate(filled):
            state.settings[:, lane] = each.rho, each.z_unit, each.phase_unit, each.size_unit, each.first_y[goal]
            state.first_z[:, lane] = each.first_z.view(np.float32)
            state.slack[:, lane] = each.shift.take(self._order) / self._weight
            memory.x[: self._size, lane] = each.x
        memory.x[self._size :] = memory.gradient[self._size :] = 0
        arguments = self.layout, state, memory, steps
        cache.loaded(*arguments)(*arguments)
        for lane, each in enumerate(descents):
            each.end_round(memory.x[: self._size, lane].copy(), state.pressed[self._disorder, lane], steps + 1)


def _lanes(count: int) -> np.ndarray:
    """Zeros (count, LANES) that start on a line of the cache."""
    room = np.zeros(count * LANES + _CACHE_LINE_BYTES // 4, np.float32)
    first = -room.ctypes.data % _CACHE_LINE_BYTES // 4
    return room[first : first + count * LANES].reshape(count, LANES)
