"""What can be had with no search: bounds, and an equispaced line's factors."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from phasesearch.bounds.beams import advice_for, bounds_of, is_proved
from phasesearch.bounds.certificate import CERTIFICATE_FILE, certificates_json, read_certificates
from phasesearch.bounds.choose import CHEAP_S, THOROUGH_S, Bound
from phasesearch.bounds.spectral import verified_factors
from phasesearch.executors.base import one_blas_thread
from phasesearch.files.excitations import excitations_csv
from phasesearch.files.problem.load import as_problem
from phasesearch.problem.definition import Problem
from phasesearch.storage.folders import refuse_taken, write_files
from phasesearch.verify.figures import Figures


def bound(
    problem: Problem | str | os.PathLike[str],
    *,
    cheap: bool = False,
    advise: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Bound:
    """Prove how low the ripple, and how high a maximised goal, can be for any design that holds.

    Args:
        problem: A Problem, the path of a problem file, or a built-in name.
        cheap: Try only the quick methods, as `solve` does.
        advise: If `max_ripple_db` is out of reach, also work out the `advice` that would make it possible.
        out: A folder for certificate.json, which `check_bound` reads. By default nothing is written.

    Returns:
        `lower_bound_db` on the ripple and `upper_bound_db` on the goal, each None if no method applies, with their
        methods and reasons; and whether the problem is proved `impossible`.

    Example:
        >>> round(phasesearch.bound("flat-13-narrow").lower_bound_db, 2)
        0.26

    Method:
        Every limit is linear in the power pattern, so a weighted sum of them is one inequality that every design
        obeys. A linear or semidefinite programme proposes the weights, and a checker with no solver proves the
        bound. See docs/method.md.
    """
    refuse_taken(None if out is None else Path(out), overwrite)
    problem = as_problem(problem)
    with one_blas_thread():
        found = bounds_of(problem, CHEAP_S if cheap else THOROUGH_S)[0]
        if out is not None and found.certificates:
            write_files(Path(out), {CERTIFICATE_FILE: certificates_json(found.certificates)})
        return replace(found, advice=advice_for(problem, found)) if advise else found


def check_bound(
    problem: Problem | str | os.PathLike[str], certificate: Bound | str | os.PathLike[str]
) -> dict[str, float | None]:
    """Check stored proofs against a problem, with no solver.

    Args:
        problem: A Problem, the path of a problem file, or a built-in name.
        certificate: What `bound` returned, the path of a certificate.json, or that of a folder that holds one.

    Returns:
        For each proof, the name of its figure and its bound in dB; or None in place of a bound that it does not prove.

    Example:
        >>> proved = phasesearch.check_bound("flat-13-narrow", phasesearch.bound("flat-13-narrow"))
        >>> round(proved["ripple_db"], 2)
        0.26

    Method:
        The inequality of `bound` is built again from the stored multipliers and the fields, allowing for
        rounding.
    """
    problem = as_problem(problem)
    if isinstance(certificate, Bound):
        claims = list(certificate.certificates)
    else:
        claims = read_certificates(path / CERTIFICATE_FILE if (path := Path(certificate)).is_dir() else path)
    with one_blas_thread(), np.errstate(all="ignore"):
        judged = [(claim, is_proved(problem, claim)) for claim in claims]
    # Of two proofs about one figure, a false one has the last word, or else the one that proves more.
    judged.sort(key=lambda pair: (not pair[1], pair[0].aim.cost_of(pair[0].bound_db)))
    return {claim.aim.figure: claim.bound_db if is_true else None for claim, is_true in judged}


def factorise(problem: Problem | str | os.PathLike[str], *, solutions: int = 8) -> list[np.ndarray]:
    """Design an equispaced line of like elements by spectral factorisation, with no search.

    Args:
        problem: A Problem, the path of a problem file, or a built-in name.
        solutions: The most different sets to return.

    Returns:
        Complex excitations (N,) with the least possible ripple, by rising DRR. Each has been verified to hold,
        so the list is empty if `max_drr` or another limit excludes them all.

    Example:
        >>> sets = phasesearch.factorise("flat-13-narrow", solutions=2)
        >>> [round(phasesearch.check("flat-13-narrow", weights).ripple_db, 2) for weights in sets]
        [0.26, 0.26]

    Method:
        A linear programme finds the autocorrelation with the least ripple, which Fejer and Riesz's theorem
        factorises. Mirroring any of its k zeros off the unit circle leaves the power pattern unchanged, which
        gives 2^k sets; past k = 12 not all are ranked. It takes up to 128 elements with no gaps, minimises the
        ripple whatever the goal, and keeps the gain within 30 dB of one element's, so at close spacing it can end
        above the bound.
    """
    with one_blas_thread():
        return [weights for weights, figures in verified_factors(as_problem(problem), solutions) if figures.holds]


def write_factors(problem: Problem, solutions: int, folder: Path) -> tuple[dict[str, Figures], list[str]]:
    """Writes those sets, or else the best attempt. Gives each file's figures, and the warnings."""
    with one_blas_thread():
        factors = {f"set-{n:02d}.csv": each for n, each in enumerate(verified_factors(problem, solutions), 1)}
    older = write_files(folder, {name: excitations_csv(weights) for name, (weights, _) in factors.items()}, "set-*.csv")
    return {name: figures for name, (_, figures) in factors.items()}, [*problem.warnings, *older]
