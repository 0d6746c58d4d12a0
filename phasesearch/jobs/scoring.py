"""The score of a candidate as a plain function, for optimisers outside phasesearch."""

import os
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasesearch.errors import InputError
from phasesearch.executors.base import Executor
from phasesearch.executors.blas import one_blas_thread
from phasesearch.files.problem.load import as_problem
from phasesearch.jobs.solving import Run, start_run
from phasesearch.problem.definition import Problem
from phasesearch.search import plan
from phasesearch.search.entrant import Entrant
from phasesearch.search.hooks import Progress
from phasesearch.search.interface import Strategy
from phasesearch.search.kits import kit_of
from phasesearch.search.settings import Settings
from phasesearch.search.tasks import score_chunk
from phasesearch.storage.result import Result


def objective(
    problem: Problem | str | os.PathLike[str],
    *,
    dimension: int | str | None = None,
    formulation: str = "front",
    inner: str = "auto",
    refine: bool = True,
) -> "Objective":
    """The score that `solve` gives to a candidate, as a function of angles for any optimiser to minimise.

    Args:
        problem: A Problem, the path of a problem file, or a built-in name.
        dimension: The number of angles. With L control points, fewer than L - 1 weigh the smoothest shapes of
            phase front, L - 1 are the steps between neighbours, and "full" is every phase but the first. The default
            is L - 1 up to 24 points on a line or 8 on a plane; after that at least 23 or about 14, and 2 sqrt(L).
        formulation, inner, refine: As for `solve`.

    Raises:
        InputError: The problem or a setting is not usable.

    Example:
        >>> from scipy.optimize import minimize
        >>> score = phasesearch.objective("flat-13-narrow")
        >>> found = minimize(score, score.starts(1)[0], method="Nelder-Mead", options={"maxfev": 4})
        >>> score.finish(found.x, solutions=1).holds
        True

    Method:
        The inner problem of `solve`, after Battaglia, Bellizzi, Morabito, Sorbello and Isernia, J. Electromagn.
        Waves Appl. 33(18), 2019. Unlike `solve`, it never cuts a poor candidate's scoring short.
    """
    settings = Settings(dimension=dimension, formulation=formulation, inner=inner, refine=refine)
    return Objective(as_problem(problem), settings)


class Objective:
    """Called with angles (dimension,) or (count, dimension) in radians, it gives a score or scores (count,) in dB.

    Lower is better, so a gain is negated. A score is infinite if the solver failed. It depends on its angles alone,
    except under inner="lp", where each solve starts from the last. A call runs on one core, and on most planes 8 or 16
    candidates take the time of one, so pass batches. It pickles, and threads may share it.

    Attributes:
        dimension: The number of angles.
        bounds: The (low, high) of each angle.
        space: The `PhaseSpace`, whose `decode` takes angles to the phases at the control points.
        evaluations: How many candidates this copy has scored.

    Example:
        >>> score = phasesearch.objective("flat-13-narrow")
        >>> score(score.starts(3)).shape, len(score.bounds) == score.dimension
        ((3,), True)
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        if len(problem.apart) > 1:
            raise InputError(
                f"{problem.name}: some of its beams share nothing, so no one score guides them all; "
                "make an objective of each of the problems in problem.apart"
            )
        self.problem, self._settings, self._kit = problem, settings, kit_of(problem, settings)
        with one_blas_thread():
            self.space = self._kit.space()
        self.dimension, self.evaluations = self.space.dimension, 0
        self.bounds = [(-np.pi, np.pi)] * self.dimension
        self._scoring = threading.Lock()

    def __call__(self, angles_rad: ArrayLike) -> Any:
        with self._scoring, one_blas_thread():
            batch = self._candidates(angles_rad)
            chunks = plan.chunks(self._kit.scorer, 0, len(batch)) if len(batch) else []
            scored = [each for chunk in chunks for each, _ in score_chunk(self._kit, (batch[chunk], np.inf, np.inf))]
            self.evaluations += len(scored)
        scores = np.array([each.score for each in scored])
        return float(scores[0]) if np.ndim(angles_rad) == 1 else scores

    def starts(self, count: int, seed: int = 0) -> np.ndarray:
        """Angles (count, dimension) like `solve`'s fresh candidates. Uniform draws mostly put nulls in the beam."""
        return self.space.encode(self.space.sample(np.random.default_rng(seed), count))

    def finish(
        self,
        angles_rad: ArrayLike,
        *,
        solutions: int | None = None,
        out: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
    ) -> Result:
        """Refine, certify and verify one candidate or the best of several, and return what `solve` does.

        `solutions`, `out` and `overwrite` are as for `solve`.
        """
        batch = self._candidates(angles_rad)
        if not len(batch):
            raise InputError("finish needs the angles of at least one candidate")
        budget = max(len(batch) + 1, plan.default_budget(self._kit.scorer))  # The bounds get a whole search's time.
        settings = replace(self._settings, budget=budget, solutions=solutions)
        run = Run(
            problem=self.problem, entrant=replace(Entrant.of(_Listed(batch)), label="objective"), settings=settings
        )
        return start_run(run, None if out is None else Path(out), overwrite, Executor(), Progress())

    def _candidates(self, angles_rad: ArrayLike) -> np.ndarray:
        wanted = f"the angles must have shape ({self.dimension},) or (count, {self.dimension})"
        try:
            if np.iscomplexobj(angles_rad):
                raise InputError("the angles must be real numbers, in radians")
            angles = np.asarray(angles_rad, float)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"{wanted}, and these are not an array of numbers") from None
        if angles.ndim not in (1, 2) or angles.shape[-1] != self.dimension:
            hint = "; transpose them" * (angles.ndim == 2 and len(angles) == self.dimension)
            raise InputError(f"{wanted}, not {angles.shape}{hint}")
        for place in np.argwhere(~np.isfinite(angles))[:1]:
            raise InputError(f"the angles must be finite, and the one at {place.tolist()} is {angles[tuple(place)]}")
        # Row by row, so that not even a score's last digits depend on its batch.
        rows = [self.space.decode(row) for row in np.atleast_2d(angles)]
        return self.space.canonical(np.reshape(rows, (-1, self.space.size)))

    def __reduce__(self) -> tuple[type, tuple[Problem, Settings]]:
        return Objective, (self.problem, self._settings)

    def __repr__(self) -> str:
        return f"<Objective of {self.problem.name!r}: {self.dimension} angles for {self.space.size} phases>"


class _Listed(Strategy):
    """Proposes these candidates, and then no more."""

    def __init__(self, batch_rad: np.ndarray) -> None:
        self._left = batch_rad

    def ask(self, count: int) -> np.ndarray:
        batch, self._left = self._left[:count], self._left[count:]
        return batch
