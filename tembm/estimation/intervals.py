"""Intervals for the estimators that have no likelihood, from a table of simulated estimates."""

from functools import lru_cache

import numpy as np

from tembm.estimation.quadratic import quadratic_hurst
from tembm.estimation.tamsd import tamsd_hurst
from tembm.simulation.ensemble import simulate

TRUTHS = np.array([0.01, 0.05, *np.arange(0.1, 0.75, 0.1), 0.8, 0.85, 0.9, 0.95, 0.99])
LONGEST = 1024  # points; the errors of longer windows are scaled from these
SHORT = 256  # windows up to this length are cheap enough to simulate twice as many


def simulated_interval(
    h: np.ndarray, widening: np.ndarray, window: int, dims: int, lags: tuple[int, ...] | None
) -> np.ndarray:
    """Return the ends of the 95% intervals of the estimates `h`, stacked on a new first axis.

    An interval holds each H whose central 95% of estimates includes the one observed. Unlike a
    standard error, this allows for the estimator's bias and skew, which are large at high H. Gaps
    stretch it by `widening`, which is approximate, and coordinates are taken as equally mobile.
    `lags` are the TAMSD's, or None for the quadratic estimator.
    """
    lower, upper = _quantiles(window, dims, lags)
    down = np.interp(h, upper, TRUTHS - upper)
    up = np.interp(h, lower, TRUTHS - lower)
    return h + widening * np.stack([down, up])


@lru_cache(maxsize=64)
def _quantiles(window: int, dims: int, lags: tuple[int, ...] | None) -> np.ndarray:
    """Return the 2.5% and 97.5% points of the estimates at each of TRUTHS, (2, len(TRUTHS))."""
    n = min(window, SHORT if lags is None else max(LONGEST, 8 * max(lags)))
    count = 4000 if n <= SHORT else 2000
    errors = np.empty((2, len(TRUTHS)))
    for column, hurst in enumerate(TRUTHS):
        # The seed is fixed because this is a table of constants, the same in every call.
        x = simulate(hurst, n=n, size=count * dims, rng=0).x
        segments = x.reshape(count, dims, n).transpose(0, 2, 1)
        estimates = quadratic_hurst(segments)[0] if lags is None else tamsd_hurst(segments, lags)
        errors[:, column] = np.quantile(estimates, [0.025, 0.975]) - hurst
    # Errors shrink as 1/sqrt(window); the TAMSD's do so more slowly from H = 3/4 on.
    rate = 0.5 if lags is None else np.minimum(0.5, 2 - 2 * TRUTHS)
    return np.maximum.accumulate(TRUTHS + errors * (n / window) ** rate, axis=1)
