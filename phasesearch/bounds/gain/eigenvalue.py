"""Three ways to show that a number is over every eigenvalue of M, the sum of weight x a^H a over the rows a.

Each allows for its own rounding, and for that of M's entries. None rests on an iteration having converged.
"""

from itertools import product

import numpy as np
from scipy import fft
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from phasesearch.bounds.gain.rows import GainRows
from phasesearch.bounds.lags import Lags, Waves

MOST_GRAM_ROWS = 400
_EPSILON = float(np.finfo(float).eps)
_PANEL = 384  # rows of M that are held and factorised together
_CHUNK_ENTRIES = 1 << 22


def from_beam_rows(rows: GainRows, weights: np.ndarray) -> float:
    """Such a number, from the Gram matrix of a few rows in the beam. Rows of negative weight only lower M."""
    weights = np.maximum(weights, 0)
    used = ((each, own[weights[own] > 0], polarization) for each, polarization, own in rows.sets())
    matrix = np.vstack([part for each in used for part in rows.fields(*each) * np.sqrt(weights[each[1], None])])
    return float(np.linalg.eigvalsh(matrix @ matrix.conj().T)[-1]) + _rounding(rows, weights)


def from_extension(rows: GainRows, weights: np.ndarray, extension: np.ndarray) -> float:
    """Such a number for a lattice, by FFTs. Over the elements, M is a part of a circulant matrix.

    That matrix has M's entries at the lags that occur, and at the others the Fourier coefficients of `extension`.
    Its eigenvalues are the transform of those entries, and no part of it has a larger one.
    """
    lags, kernel = Lags(rows.problem.state), _kernel(rows, weights)
    x, y = (np.argwhere(lags.occur) - lags.sites + 1).T
    entries = fft.ifft2(extension)
    entries[x, y] = kernel[lags.occur]
    transform_rounding = 64 * _EPSILON * np.log2(2 * entries.size) * np.abs(entries).sum() * np.sqrt(entries.size)
    # An entry's error is summed over up to four times as many lags as there are elements.
    return float(fft.fft2(entries).real.max() + transform_rounding) + 4 * _rounding(rows, weights)


def passes_cholesky(rows: GainRows, weights: np.ndarray, eigenvalue: float) -> bool:
    """Whether the number less M can be factorised, with room for the factorisation's backward error."""
    count = rows.problem.feed.count
    panels = _lower_panels(rows, weights)
    diagonal = np.concatenate([panel[:, -len(panel) :].diagonal().real for panel in panels])
    backward_error = 8 * (count + 2) * _EPSILON * (count * abs(eigenvalue) + np.abs(diagonal).sum())
    shift = eigenvalue - _rounding(rows, weights) - backward_error
    for index, panel in enumerate(panels):
        panel *= -1
        own = panel[:, -len(panel) :]
        own += shift * np.eye(len(panel))
        for done in panels[:index]:
            start, end = done.shape[1] - len(done), done.shape[1]
            left = panel[:, start:end].conj().T - done[:, :start] @ panel[:, :start].conj().T
            panel[:, start:end] = solve_triangular(done[:, start:], left, lower=True, check_finite=False).conj().T
        before = panel[:, : -len(panel)]
        try:
            own[:] = cholesky(own - before @ before.conj().T, lower=True)
        except (LinAlgError, ValueError):
            return False
    return True


def _lower_panels(rows: GainRows, weights: np.ndarray) -> list[np.ndarray]:
    """M, a few rows at a time, up to the diagonal."""
    feed, lags = rows.problem.feed, rows.lags
    spans = [(start, min(start + _PANEL, feed.count)) for start in range(0, feed.count, _PANEL)]
    ports = (rows.ports.conj().T * weights[len(rows.at) :]) @ rows.ports
    ports = ports if feed.matrix is not None else ports.tocsr()
    panels = [np.zeros((end - start, end), complex) + ports[start:end, :end] for start, end in spans]
    if lags and feed.matrix is None:
        kernel, basis = _kernel(rows, weights), feed.basis.tocsc()
        keys = lags.lattice.ix * kernel.shape[1] + lags.lattice.iy
        for panel, (start, end) in zip(panels, spans, strict=True):
            left, right = basis[:, start:end], basis[:, :end]
            for some in np.array_split(np.unique(left.indices), 1 + left.nnz * len(keys) // _CHUNK_ENTRIES):
                panel += left[some].conj().T @ kernel.take(keys - keys[some, None] + kernel.size // 2) @ right
        return panels
    for each, polarization, own in rows.sets():
        busy = own[weights[own] != 0]
        for some in np.array_split(busy, 1 + len(busy) * len(feed.groups) // _CHUNK_ENTRIES):
            for fields, (panel, (start, end)) in product(
                rows.fields(each, some, polarization), zip(panels, spans, strict=True)
            ):
                panel += (fields[:, start:end].conj().T * weights[some]) @ fields[:, :end]
    return panels


def _kernel(rows: GainRows, weights: np.ndarray) -> np.ndarray:
    """On a lattice, the entry of the field rows' M for two elements depends only on their lag. This is that table."""
    tables = []
    for each, _, own in rows.sets():
        lags, points = Lags(each), rows.points[rows.at[own]]
        scaled = weights[own] * (lags.element_field(points) / rows.sizes[own]) ** 2
        tables.append(Waves(lags.turns(points), lags.sites - 1).summed(scaled))
    return np.sum(tables, axis=0)


def _rounding(rows: GainRows, weights: np.ndarray) -> float:
    """More than the norm of the error in M, or in its eigenvalues, that comes from sums and from the fields' phases."""
    problem, total = rows.problem, float((np.abs(weights[len(rows.at) :]) @ abs(rows.ports) ** 2).sum())
    for each, polarization, own in rows.sets():
        busy = own[weights[own] != 0]
        total += float(np.abs(weights[busy]) @ rows.element_powers(each, busy, polarization))
    reach_wavelengths = np.abs(problem.array.positions_wavelengths).max() + np.abs(rows.points).max()
    feed = problem.feed
    mixing = 1.0 if feed.matrix is None else np.linalg.norm(np.abs(feed.matrix) @ np.abs(feed.whitening)) ** 2
    return float(8 * _EPSILON * (len(weights) + problem.array.count + 32 * reach_wavelengths) * total * mixing)
