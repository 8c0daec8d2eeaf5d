"""`fit`: the steps from tracks to a smoothed telegraph process."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from tembm._checks import positive
from tembm.estimation.tracks import Tracks
from tembm.inference.checks.assumptions import check_assumptions, warn
from tembm.inference.fit import fit_warnings
from tembm.inference.fit.fitted import PARAMETERS, Fit
from tembm.inference.fit.matching import Moments, common_terms, least_certain
from tembm.inference.fit.search import HIGH, describe, find_intervals
from tembm.inference.fit.uncertainty import design_effect
from tembm.inference.fit.window_table import SHORTEST, WINDOW, WindowTable, tabulate
from tembm.inference.observations import observe
from tembm.inference.standard_error import widen
from tembm.model.telegraph import SmoothedTelegraph

ROUGH_ROUNDS, FINAL_ROUNDS = 8, 25  # of the search
# The fall in the misfit that shows H to vary. Its 3 degrees of freedom are a rule of thumb, since
# the four further parameters mean nothing for a constant H; the benchmark's FBM case checks it.
DETECTABLE = stats.chi2.ppf(0.99, 3)
EXTREME_MEAN = 0.02  # a mean H this close to 0 or 1 is not that of any FBM
# The camera's fit takes the least exposure that will do. A full one, with more noise, leaves the
# mean of H alone but stretches its spread by this factor, on scenes.switching in benchmarks/.
BLUR_STRETCH = 1.3
MOST_SWAMPED = 0.5  # the share of the time that noise may swamp before a fit is refused


def fit(
    x: Any,
    *,
    dt: float = 1.0,
    noise: Any = 0,
    exposure: float | None = None,
    stride: int = 1,
    groups: Any = None,
    rng: Any = None,
) -> Fit:
    """Estimate the smoothed telegraph process behind the exponent of an ensemble of paths.

    The exponent is estimated in windows of 20 points. The model is matched to the means of
    products of up to four different windows, which are free of the estimator's errors. This is
    the generalised method of moments (Hansen 1982; the chapter "Fitting the model"). An interval
    is the range of a quantity over the models within 3.84 of the least chi-squared.

    Parameters
    ----------
    x : array, list, Series, DataFrame or Paths
        Positions, in any form that `tamsd` takes, with any scale and constant velocity. Paths of
        under 80 points are left out, as is whatever follows a path's last whole window. At least
        100 windows must hold 11 points in a row. Lags reach 15,360 points at most, and the search
        covers correlation times of 7 to 440,000 points. Points are counted after the stride.
    dt : float
        The time between frames, before any stride. It only sets the unit of the rates and times
        returned.
    noise, exposure : optional
        The camera, as for `classify`. The intervals include the uncertainty of what is fitted.
        Where noise swamps the motion, H is extrapolated from its trend with the speed elsewhere.
    stride : int
        Keep only every `stride`-th point, to look past the shortest lags.
    groups : sequence, dict or Series, optional
        A group for each path: a sequence in their order, or a mapping from their labels. Paths
        that share a signal belong in one group. The intervals widen as far as the paths of a group
        agree; with very few groups, each counts as one path.
    rng : int or Generator, optional
        Seeds the search and the simulations. It moves the results by a small part of an interval.

    Returns
    -------
    Fit

    Raises
    ------
    ValueError
        If there are too few usable windows, if `x` looks like noise or like a smooth signal, or
        if noise swamps the motion for over half the time, so that H cannot be measured.

    Warns
    -----
    DataWarning
        Wherever `classify` would. Also if H shows no variation or a trend, if the correlation time
        may be longer than the paths or shorter than a window, if the model fits badly, or if many
        windows cannot be used or are swamped by noise.

    Examples
    --------
    >>> import tembm
    >>> stp = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=0.25)
    >>> fitted = tembm.fit(tembm.simulate(stp, n=500, dt=0.01, size=100, rng=0), dt=0.01, rng=0)
    >>> low, high = fitted.intervals["correlation_time"]
    >>> low < stp.correlation_time < high
    True
    """
    dt, rng = positive("dt", dt), np.random.default_rng(rng)
    data = observe(x, noise, exposure, stride, groups)
    tracks, unit = data.tracks, WINDOW * stride * dt  # the duration of a window
    table = tabulate(tracks, data.camera, rng)
    _require_an_exponent(table, tracks)
    # Windows of 20 points feel a flaw in the camera's model more than its own fit and tests do.
    constant = data.measurement_if_any and data.measurement.constant
    if constant:
        table = replace(table, h=table.y + data.fitted_hurst)
    terms = common_terms(table)
    moments = Moments(table, terms, design_effect(table, terms, data.groups), data.given)

    # The weights of the moments depend on the model, so a rough fit under a constant H comes first.
    covariance = moments.covariance(None, rng)
    points, misfit = moments.match(covariance, ROUGH_ROUNDS, rng)
    # The estimates are centred, so a constant H predicts 0 for every term.
    misfit_if_constant = moments.measured @ np.linalg.solve(covariance, moments.measured)
    varies = not constant and misfit_if_constant - misfit > DETECTABLE
    covariance = moments.covariance(least_certain(points, table.width), rng)
    points, misfit = moments.match(covariance, FINAL_ROUNDS, rng)

    models = describe(points, unit)
    best = models.iloc[0]
    intervals = find_intervals(points, unit, varies)
    for name in "mean", "h1", "h2":  # an error of the camera shifts all estimates of H alike
        low, high = widen(best[name], *intervals[name], data.camera_error)
        intervals[name] = float(low), float(high)
    if data.given.exposure is None:
        least, most = intervals["std"]
        intervals["std"] = least, min(BLUR_STRETCH * most, HIGH.std)
    pvalue = float(stats.chi2.sf(misfit, len(terms) - len(PARAMETERS)))

    notes = [
        *check_assumptions(data, drift=True),
        *fit_warnings.about_windows(table, data.declared_groups),
        *fit_warnings.about_variation(varies, intervals["correlation_time"], unit, table.width),
    ]
    if pvalue < fit_warnings.UNLIKELY:
        notes.append(fit_warnings.bad_fit(pvalue, table.centre))
    return Fit(
        model=SmoothedTelegraph(*best[PARAMETERS]),
        mean=float(best["mean"]),
        std=float(best["std"]),
        correlation_time=float(best["correlation_time"]),
        intervals=intervals,
        alternatives=models,
        pvalue=pvalue,
        noise=data.noise,
        exposure=data.exposure,
        warnings=warn(data, notes),
        _paths_used=int(np.sum(tracks.lengths >= SHORTEST)),
        _dt=dt,
        _recorded_dt=data.recorded.dt,
        _camera=data.describe_camera(),
        _acvf=moments.pairs(covariance, unit),
    )


def _require_an_exponent(table: WindowTable, tracks: Tracks) -> None:
    """Refuse data in which there is no H to measure."""
    if table.swamped > MOST_SWAMPED:
        raise ValueError(
            f"H cannot be measured: noise swamps the motion for about {table.swamped:.0%} of the "
            "time. Leave out stuck particles, or pass a larger stride=. If x holds steps, pass "
            "their cumulative sum."
        )
    if table.centre < EXTREME_MEAN:
        raise ValueError(
            f"H averages {table.centre:.2f}, as for noise, so it cannot be measured. If x holds "
            "steps, pass their cumulative sum."
        )
    signs = np.sign(np.diff(tracks.x, 2, axis=0))  # in FBM, neighbouring ones tend to differ
    if table.centre > 1 - EXTREME_MEAN or np.nansum(signs[1:] * signs[:-1]) > 0:
        raise ValueError(
            "x is too smooth for a Hurst exponent. Use data that were not filtered or "
            "interpolated, pass a larger stride=, or take differences if they were summed twice."
        )
