"""Fit a smoothed telegraph process to the exponent of an ensemble.

The method is the generalised method of moments (Hansen 1982), and the chapter "Fitting the model"
works through it. The files of this folder follow its steps:

- `window_table` estimates H in short windows, with the help of `through_noise` under a camera;
- `moments` measures mean products of those estimates, and predicts them for any model;
- `uncertainty` finds the covariance V of the measurements;
- `matching` turns the differences d between the two into the misfit d' V^-1 d;
- `valley` searches for the models of small misfit;
- `cautions` words the warnings, and `fitted` holds the result.
"""

import warnings
from typing import Any

import numpy as np
from scipy import stats

from tembm._checks import DataWarning, positive, whole_number
from tembm.estimation.tracks import Tracks
from tembm.inference.camera.observation import measure_camera
from tembm.inference.camera.settings import as_camera
from tembm.inference.checks.assumptions import check_assumptions
from tembm.inference.fit import fit_warnings
from tembm.inference.fit.fitted import PARAMETERS, Fit
from tembm.inference.fit.matching import Moments, common_terms, least_certain
from tembm.inference.fit.search import describe, find_intervals
from tembm.inference.fit.uncertainty import allow_for_bias, design_effect
from tembm.inference.fit.window_table import SHORTEST, WINDOW, WindowTable, tabulate
from tembm.inference.groups import group_codes
from tembm.model.telegraph import SmoothedTelegraph
from tembm.readers.as_tracks import as_tracks

ROUGH_ROUNDS, FINAL_ROUNDS = 8, 25  # of the search
# The fall in the misfit that shows H to vary. Its 3 degrees of freedom are a rule of thumb, since
# the four further parameters mean nothing for a constant H; the benchmark's FBM case checks it.
DETECTABLE = stats.chi2.ppf(0.99, 3)
EDGE = 0.02  # a mean H this close to 0 or 1 is not that of any FBM
HOPELESS = 0.5  # the share of the time that noise may swamp before a fit is refused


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
    noise : "fit", float, or one float for each path
        The standard deviation of the localisation error, in the unit of `x`; ``"fit"`` estimates
        it for each path. Where noise swamps the motion, H is extrapolated from its trend with the
        size of the steps elsewhere. Under ``"fit"``, `std` can read 15% low, and only the
        interval of the mean is reliable.
    exposure : float, optional
        The share of a frame for which the shutter is open, from 0 to 1. By default it is
        estimated under ``noise="fit"``, and 0 otherwise.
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
    dt, stride, rng = positive("dt", dt), whole_number("stride", stride), np.random.default_rng(rng)
    unit = WINDOW * stride * dt  # the duration of a window
    recorded = as_tracks(x)
    tracks = recorded.thinned(stride)
    codes = group_codes(groups, tracks.labels)
    given = as_camera(noise, exposure, tracks.labels, stride)
    camera = measure_camera(tracks, given)
    noise_levels, thinned_exposure = camera.known

    table = tabulate(tracks, camera, rng)
    _require_an_exponent(table, tracks)
    terms = common_terms(table)
    inflation = design_effect(table, terms, codes)
    moments = Moments(table, terms, inflation, allow_for_bias(given, table.swamped))

    # The weights of the moments depend on the model, so a rough fit under a constant H comes first.
    covariance = moments.covariance(None, rng)
    points, misfit = moments.match(covariance, ROUGH_ROUNDS, rng)
    # The estimates are centred, so a constant H predicts 0 for every term.
    misfit_if_constant = moments.measured @ np.linalg.solve(covariance, moments.measured)
    varies = bool(misfit_if_constant - misfit > DETECTABLE)
    covariance = moments.covariance(least_certain(points, table.width), rng)
    points, misfit = moments.match(covariance, FINAL_ROUNDS, rng)

    models = describe(points, unit)
    best = models.iloc[0]
    intervals = find_intervals(points, unit, varies)
    pvalue = float(stats.chi2.sf(misfit, len(terms) - len(PARAMETERS)))

    shortest_time, longest_time = intervals["correlation_time"]
    h_spread = float(best["std"]) if varies else 0.0
    found = [
        *check_assumptions(tracks, codes, camera=given, h_spread=h_spread),
        fit_warnings.lost_windows(table),
        fit_warnings.swamped_windows(table),
        fit_warnings.trend(table, None if groups is None else codes),
        fit_warnings.no_variation(varies),
        fit_warnings.too_slow(longest_time, unit * table.width) if varies else None,
        fit_warnings.too_fast(shortest_time, unit) if varies else None,
        fit_warnings.bad_fit(pvalue, table.centre),
    ]
    notes = tuple(note for note in found if note is not None)
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return Fit(
        model=SmoothedTelegraph(*best[PARAMETERS]),
        mean=float(best["mean"]),
        std=float(best["std"]),
        correlation_time=float(best["correlation_time"]),
        intervals=intervals,
        alternatives=models,
        pvalue=pvalue,
        noise=noise_levels,
        exposure=thinned_exposure * stride,
        warnings=(*recorded.notes, *notes),
        _paths_used=int(np.sum(tracks.lengths >= SHORTEST)),
        _dt=dt,
        _recorded_dt=recorded.dt,
        _acvf=moments.pairs(covariance, unit),
    )


def _require_an_exponent(table: WindowTable, tracks: Tracks) -> None:
    """Refuse data in which there is no H to measure."""
    if table.swamped > HOPELESS:
        raise ValueError(
            f"H cannot be measured: noise swamps the motion for about {table.swamped:.0%} of the "
            "time. Leave out stuck particles, or pass a larger stride=. If x holds steps, pass "
            "their cumulative sum."
        )
    if table.centre < EDGE:
        raise ValueError(
            f"H averages {table.centre:.2f}, as for noise, so it cannot be measured. If x holds "
            "steps, pass their cumulative sum."
        )
    bends = np.sign(np.diff(tracks.x, 2, axis=0))  # in FBM, neighbouring bends tend to oppose
    if table.centre > 1 - EDGE or np.nansum(bends[1:] * bends[:-1]) > 0:
        raise ValueError(
            "x is too smooth for a Hurst exponent. Use data that were not filtered or "
            "interpolated, pass a larger stride=, or take differences if they were summed twice."
        )
