"""The exact Gaussian likelihood of a constant exponent in short segments of a path.

If m steps y of FBM have the covariance K C(H), the best scale is K = y' C^-1 y / m, and then

    log L(H) = -[m log(y' C^-1 y) + log det C] / 2 + constant.

See the chapter "Estimating the exponent". This is the likelihood for an ideal camera; under noise
or blur, that of the spectrum takes its place (inference/camera/power_law.py).
"""

from functools import lru_cache

import numpy as np
from scipy import interpolate, linalg, stats

from tembm.model.steps import motion_covariance

MIN_WINDOW = 8
MAX_WINDOW = 2000  # the cost grows as the cube of the window
CACHED_WINDOW = 256  # the matrices of longer windows are too large to keep
ROUNDING = 16 * np.finfo(float).eps  # relative to the positions, a smaller motion is none
BLOCK_ENTRIES = 2**22  # 32 MB of matrices at a time
DROP = stats.chi2.ppf(0.95, 1) / 2  # the fall of the log-likelihood at the ends of a 95% interval
GRID = np.linspace(0.001, 0.999, 201)
# The likelihood is computed at a few NODES, and the matrix TO_GRID interpolates from them. It is
# smooth in the angle arcsin(sqrt(H)), which crowds the nodes near 0 and 1.
_GRID_ANGLES = np.arcsin(np.sqrt(GRID))
_NODE_ANGLES = np.linspace(_GRID_ANGLES[0], _GRID_ANGLES[-1], 20)
NODES = np.sin(_NODE_ANGLES) ** 2
TO_GRID = interpolate.make_interp_spline(_NODE_ANGLES, np.eye(len(NODES)), k=5)(_GRID_ANGLES)


def whitener(window: int, hurst: float, drift: bool) -> tuple[np.ndarray, float]:
    """Return the matrix that turns FBM positions into white noise, and log det C.

    The matrix acts on steps, or with `drift` on second differences, which a constant velocity
    leaves unchanged.
    """
    covariance = motion_covariance(hurst, window - 1, exposure=0)
    differences = np.diff(np.eye(window), axis=0)
    if drift:
        covariance = np.diff(np.diff(covariance, axis=0), axis=1)
        differences = np.diff(differences, axis=0)
    factor = linalg.cholesky(covariance, lower=True, check_finite=False)
    matrix = linalg.solve_triangular(factor, differences, lower=True, check_finite=False)
    return matrix, 2 * np.log(factor.diagonal()).sum()


_cached_whitener = lru_cache(maxsize=128)(whitener)


def log_likelihood(segments: np.ndarray, drift: bool) -> np.ndarray:
    """Return the log-likelihood of `segments` (count, window, dims) at NODES, (count, nodes).

    Each coordinate of each segment has its own unknown scale. A segment that does not move gives
    NaN. Gaps are integrated out exactly: with the precision matrix Q of the positions, its block B
    at the gaps and the pull p = (Q x) there, the squares lose p' B^-1 p and log det C gains
    log det B.
    """
    count, window, dims = segments.shape
    x = segments.transpose(0, 2, 1).reshape(count * dims, window)
    missing = np.isnan(x)
    x = _bridge_gaps(x, missing)
    scale = np.abs(np.diff(x, 2 if drift else 1)).max(axis=1)
    moving = scale > ROUNDING * np.abs(x).max(axis=1)
    x = (x - x[:, :1]) / np.where(moving, scale, 1)[:, None]  # so that squares cannot overflow
    lost, alike_in_gaps = missing.sum(axis=1), _group_by_gaps(missing)
    find_whitener = _cached_whitener if window <= CACHED_WINDOW else whitener

    result = np.empty((len(x), len(NODES)))
    for column, hurst in enumerate(NODES):
        matrix, logdet = find_whitener(window, hurst, drift)
        white = x @ matrix.T
        squares, logdets = np.vecdot(white, white), np.full(len(x), logdet)
        if alike_in_gaps:
            precision = matrix.T @ matrix
        for rows, gaps in alike_in_gaps:
            block = precision[gaps[:, :, None], gaps[:, None, :]]
            pull = np.take_along_axis(white[rows] @ matrix, gaps, axis=1)
            squares[rows] -= np.vecdot(pull, np.linalg.solve(block, pull[..., None])[..., 0])
            logdets[rows] += np.linalg.slogdet(block)[1]
        steps = len(matrix) - lost
        result[:, column] = -(steps * np.log(np.where(moving, squares, 1)) + logdets) / 2

    result[~moving] = 0
    pooled = result.reshape(count, dims, -1).sum(axis=1)
    pooled[~moving.reshape(count, dims).any(axis=1)] = np.nan
    return pooled


def maximise(at_nodes: np.ndarray) -> np.ndarray:
    """Return rows of the best H and the ends of its 95% likelihood-ratio interval, (3, count)."""
    curves = at_nodes @ TO_GRID.T
    excess = curves - (curves.max(axis=1, keepdims=True) - DROP)
    with np.errstate(divide="ignore", invalid="ignore"):  # in flat curves, and those of NaN
        best = _peak(curves)
        low = _first_crossing(excess)
        high = 1 - _first_crossing(excess[:, ::-1])  # GRID is symmetric about 1/2
    return np.where(np.isnan(curves[:, 0]), np.nan, [best, low, high])


def pooled_maximum(at_nodes: np.ndarray) -> tuple[float, np.ndarray, float]:
    """Return the best H for all segments together, each one's score there, and the information.

    A score is the slope of a log-likelihood in H, and the information is minus the total curvature.
    """
    hurst = float(maximise(at_nodes.sum(axis=0, keepdims=True))[0, 0])
    weights = interpolate.make_interp_spline(GRID, TO_GRID)  # of the nodes, as a function of H
    slope, curvature = weights(hurst, nu=1), weights(hurst, nu=2)
    scores = at_nodes @ slope
    # At an end of the range, the scores need not cancel and the curvature need not be negative.
    return hurst, scores - scores.mean(), max(-np.sum(at_nodes @ curvature), 1.0)


def _peak(curves: np.ndarray) -> np.ndarray:
    """Return the vertex of the parabola through each curve's three top points, or GRID's end."""
    rows, top = np.arange(len(curves)), curves.argmax(axis=1)
    middle = top.clip(1, len(GRID) - 2)
    left, centre, right = curves[rows, middle - 1], curves[rows, middle], curves[rows, middle + 1]
    shift = (right - left) / (2 * (2 * centre - left - right))
    return np.where(top == middle, GRID[middle] + shift * (GRID[1] - GRID[0]), GRID[top])


def _first_crossing(excess: np.ndarray) -> np.ndarray:
    """Return the H at which each row first rises through zero, or 0 if it starts above."""
    rows, first = np.arange(len(excess)), np.argmax(excess >= 0, axis=1)
    inside, outside = excess[rows, first], excess[rows, first - 1]
    crossing = GRID[first] - (GRID[1] - GRID[0]) * inside / (inside - outside)
    return np.where(first > 0, crossing, 0)


def _group_by_gaps(missing: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """List rows that lack equally many points, with the columns of their gaps, to solve at once."""
    lost, groups = missing.sum(axis=1), []
    for count in np.unique(lost[lost > 0]):
        alike = np.flatnonzero(lost == count)
        for rows in np.array_split(alike, 1 + len(alike) * count**2 // BLOCK_ENTRIES):
            groups.append((rows, np.nonzero(missing[rows])[1].reshape(-1, count)))
    return groups


def _bridge_gaps(x: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Fill gaps with straight lines. Any finite values would give the same likelihood."""
    x, time = x.copy(), np.arange(x.shape[1])
    for row in np.flatnonzero(missing.any(axis=1)):
        seen = ~missing[row]
        t, known = time[seen], x[row, seen]
        trend = (known[-1] - known[0]) / (t[-1] - t[0]) * time
        x[row] = trend + np.interp(time, t, known - trend[seen])
    return x
