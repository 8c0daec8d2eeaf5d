"""A verdict on an ensemble: FBM, FBMRE or MBM."""

from dataclasses import replace
from typing import Any

import numpy as np

from tembm._checks import probability, whole_number
from tembm.estimation.acvf import ensemble_acvf
from tembm.estimation.windows import Windows
from tembm.inference.camera.scores import Scores
from tembm.inference.checks.assumptions import check_assumptions, warn
from tembm.inference.checks.instrument import slight_variation
from tembm.inference.classify.verdict import UNDETERMINED, Verdict
from tembm.inference.estimates import failed_windows, local_likelihood
from tembm.inference.observations import Observations, observe
from tembm.inference.resampling import (
    Finding,
    between_paths,
    enough_windows,
    null_band,
    within_paths,
)

ALPHA_SHARE = 2 / 3  # the rest is a margin, since real windows are only nearly exchangeable
SHORTEST_TESTED = 16
# Each automatic window with the path length that it needs, chosen for power on the paper's cases.
WINDOWS = {100: 4000, 50: 400, 25: 75}
WINDOWS_UNDER_NOISE = {50: 4000, 25: 75}  # scores need no long window to be unbiased


class TooLittleData(ValueError):
    """The paths are too few or too short for a verdict."""


def classify(
    x: Any,
    *,
    window: int | None = None,
    stride: int = 1,
    groups: Any = None,
    noise: Any = 0,
    exposure: float | None = None,
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Any = None,
) -> Verdict:
    """Test whether H is constant (FBM), differs between paths (FBMRE) or varies in time (MBM).

    H is estimated in windows that do not overlap, by a likelihood that neither a drift nor the
    scale can affect.
    Shuffling each path's windows tests for variation in time, which gives "MBM". Failing that,
    flipping the signs of their deviations from the mean tests for differences between paths,
    which give "FBMRE". See the chapter "Telling the models apart".

    Noise and blur make a slow particle look rougher than a fast one. For tracks from a camera, pass
    ``noise="fit"``, or a change of speed will be taken for a change of H.

    Parameters
    ----------
    x : array, list, Series, DataFrame or Paths
        Positions, in any form that `tamsd` takes. The least is one path of 8 windows, 2 of 5,
        3 of 4 or 6 of 3, where a group counts as one path.
    window : int, optional
        The points in a window, from 16 to 2,000. By default 16, 25, 50 or 100, for paths that
        are typically under 75, under 400, under 4,000 points long, or longer. Under noise or blur
        it is 16, 25 or 50, for under 75, under 4,000 points, or more.
    stride : int
        Keep only every `stride`-th point, to look past noise or blur at the shortest lags.
    groups : sequence, dict or Series, optional
        A group for each path: a sequence in their order, or a mapping from their labels. Paths
        that share a signal, such as stations over the same years, belong in one group and must
        start at the same time.
    noise : "fit", float, sequence, dict or Series
        The standard deviation of the localisation error of one coordinate, in the unit of `x`: one
        for all paths or one for each. ``"fit"`` estimates one for all, or one for each if they
        differ. Unless it is 0 and there is no exposure, stray positions, which jump far away and
        straight back, are set aside.
    exposure : float, optional
        The share of a frame for which the shutter is open, from 0 to 1. Left out, it is estimated
        under ``noise="fit"``, and 0 otherwise. Give it if you know it: that pins down the noise.
    alpha : float
        The accepted chance of a wrong label for FBM. Each question gets a third, and the last
        third is a margin for imperfect data. With one path, the one question gets two thirds.
    n_resamples : int
        Resamples for each test. Their smallest possible p-value is ``1 / (n_resamples + 1)``.
    rng : optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    Verdict

    Warns
    -----
    DataWarning
        If the data show noise or blur that was not allowed for, or anything else that the three
        models cannot explain, such as trapping or paths that move together but share no group.

    Examples
    --------
    >>> import numpy as np, tembm
    >>> paths = tembm.simulate(np.linspace(0.3, 0.7, 500), n=500, dt=0.002, size=10, rng=0)
    >>> verdict = tembm.classify(paths, rng=0)
    >>> verdict.label, verdict.window, verdict.within.pvalue
    ('MBM', 50, 0.001)
    """
    alpha, rng = probability("alpha", alpha), np.random.default_rng(rng)
    n_resamples = whole_number("n_resamples", n_resamples, int(np.ceil(3 / alpha)))
    data = observe(x, noise, exposure, stride, groups)
    tracks, groups, ideal = data.tracks, data.groups, data.given.ideal
    window = _choose_window(data) if window is None else window
    _require_enough(
        tracks.lengths // whole_number("window", window, SHORTEST_TESTED), groups, window
    )
    windows = Windows(tracks, window)
    local = local_likelihood(windows, data, drift=True)

    # The questions are asked of a table (paths, windows): of estimates, or under noise of scores.
    scores = None if ideal else Scores(windows, data.measurement.steady, bool(data.changing_noise))
    table = local.h if scores is None else scores.between
    counts = np.sum(~np.isnan(table), axis=1)
    _require_enough(counts, groups, window)
    size = int(np.count_nonzero(counts))
    level = ALPHA_SHARE * alpha / (2 if size > 1 else 1)
    if scores is None:
        within = within_paths(table, groups, level, n_resamples, rng)
    else:
        within = scores.test_within(groups, level, n_resamples, rng)
    between = between_paths(table, groups, level, n_resamples, rng) if size > 1 else Finding()

    label, hurst = _label(between, within), data.fitted_hurst
    notes = check_assumptions(data, drift=True)
    if ideal:
        hurst = float(np.nanmean(local.h))
        if not notes and (slight := slight_variation(data.differences, label)):
            notes.append(slight)
        notes += failed_windows(local, windows, ideal)
    elif data.measurement.swamped:
        label, between, within, hurst = UNDETERMINED, Finding(), Finding(), np.nan
    return Verdict(
        label=label,
        between=between,
        within=within,
        hurst=hurst,
        size=size,
        n_groups=len(np.unique(groups[counts > 0])),
        length=tracks.typical_length,
        window=window,
        stride=stride,
        alpha=alpha,
        level=level,
        local=local,
        acvf=ensemble_acvf(replace(local, h=table), groups),
        band=null_band(table, groups, rng),
        warnings=warn(data, notes),
        noise=data.noise,
        exposure=data.exposure,
        _data=data,
    )


def _label(between: Finding, within: Finding) -> str:
    if within.significant:
        return "MBM"
    if between.significant:
        return "FBMRE"
    return "FBM"


def _choose_window(data: Observations) -> int:
    tracks = data.tracks
    for window, length in (WINDOWS if data.given.ideal else WINDOWS_UNDER_NOISE).items():
        if tracks.typical_length >= length and enough_windows(
            tracks.lengths // window, data.groups
        ):
            return window
    return SHORTEST_TESTED


def _require_enough(counts: np.ndarray, groups: np.ndarray, window: int) -> None:
    if not enough_windows(counts, groups):
        shorter = f" or a shorter window (at least {SHORTEST_TESTED})" * (window > SHORTEST_TESTED)
        raise TooLittleData(
            f"Too little data: the longest of {len(counts)} paths fills {counts.max()} windows of "
            f"{window} points. The minimum is one path of {8 * window} points, 2 of {5 * window}, "
            f"3 of {4 * window} or 6 of {3 * window}, not counting gaps or flat stretches, and "
            f"with a group counted as one path. Pass more data{shorter}. For one H from many "
            "short tracks, use tembm.global_hurst."
        )
