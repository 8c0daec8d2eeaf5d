"""A verdict on an ensemble: FBM, FBMRE or MBM."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tembm._checks import DataWarning, probability, whole_number
from tembm.estimation.acvf import ensemble_acvf
from tembm.estimation.tracks import Tracks
from tembm.estimation.windows import Windows
from tembm.inference.camera.observation import (
    Observation,
    observe_by_path,
    observe_constant,
    observe_varying,
)
from tembm.inference.camera.settings import Camera, as_camera
from tembm.inference.checks.assumptions import check_assumptions
from tembm.inference.classify.resampling import Finding, between_paths, null_band, within_paths
from tembm.inference.classify.scores import Scores
from tembm.inference.classify.verdict import UNDETERMINED, Verdict
from tembm.inference.estimates import failed_windows, local_likelihood
from tembm.inference.groups import group_codes
from tembm.readers.as_tracks import as_tracks

SPENT = 2 / 3  # of alpha; the rest is a margin, since real windows are only nearly exchangeable
MIN_WINDOW = 16
WINDOWS = {100: 4000, 50: 400, 25: 75}  # each automatic window, and the path length it needs
WINDOWS_UNDER_NOISE = {50: 4000, 25: 75}  # scores need no long window to be unbiased
SWAMPED = (
    "The data are mostly noise, so H cannot be measured. Pass a larger stride=, since motion "
    "grows with the lag and noise does not, or record at a lower frame rate. If x holds steps, "
    "pass their cumulative sum."
)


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

    H is estimated in windows that do not overlap, by a likelihood that ignores drift and scale.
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
        for all paths or one for each. ``"fit"`` estimates it for each path.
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
    tracks = as_tracks(x).thinned(whole_number("stride", stride))
    camera = as_camera(noise, exposure, tracks.labels, stride)
    codes = group_codes(groups, tracks.labels)
    window = _choose_window(tracks, codes, camera) if window is None else window
    _require_enough(tracks.lengths // whole_number("window", window, MIN_WINDOW), codes, window)
    windows = Windows(tracks, window)

    # Each question gets a table (paths, windows): of estimates, or under noise of scores.
    failures: list[str] = []
    if camera.ideal:
        local = local_likelihood(windows, camera, drift=True)
        failures = failed_windows(local, windows, camera)
        for note in failures:
            warnings.warn(note, DataWarning, stacklevel=2)
        for_between = for_within = local.h
    else:
        scores = Scores(windows, camera)
        for_between, for_within = scores.between, scores.within
    counts = np.sum(~np.isnan(for_between), axis=1)
    _require_enough(counts, codes, window)

    used = counts > 0
    _, group = np.unique(codes[used], return_inverse=True)
    size = int(used.sum())
    level = SPENT * alpha / (2 if size > 1 else 1)
    within, between = within_paths(for_within[used], group, level, n_resamples, rng), Finding()
    if size > 1:
        between = between_paths(for_between[used], group, level, n_resamples, rng)

    if camera.ideal:
        label = _label(between, within)
        hurst, camera_text, found = float(np.nanmean(local.h)), "", camera
        observe = partial(_observe, tracks, Camera(None, None, camera.full_frame), label)
    else:
        within = scores.with_speed(within, codes, level)
        observe = partial(_observe, tracks, camera, _label(between, within))
        observation = observe()
        label = UNDETERMINED if observation.swamped else _label(between, within)
        hurst, camera_text, found = (
            observation.hurst,
            _describe(camera, observation),
            observation.camera,
        )
        local = local_likelihood(windows, found, drift=True)

    if label == UNDETERMINED:
        between, within, hurst, notes = Finding(), Finding(), np.nan, [SWAMPED]
    else:
        h_spread = within.std if within.significant else 0.0
        notes = check_assumptions(
            tracks, codes, camera=camera, h_spread=h_spread, label=label, window=window
        )
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    noise, exposure = found.known
    return Verdict(
        label=label,
        between=between,
        within=within,
        hurst=hurst,
        size=size,
        n_groups=int(group.max()) + 1,
        length=tracks.typical_length,
        window=window,
        stride=stride,
        alpha=alpha,
        level=level,
        local=local,
        acvf=ensemble_acvf(replace(local, h=for_between), codes),
        band=null_band(for_between[used], group, rng),
        warnings=(*tracks.notes, *notes, *failures),
        noise=noise,
        exposure=exposure / found.full_frame,
        _camera_text=camera_text,
        _observe=observe,
    )


def _label(between: Finding, within: Finding) -> str:
    if within.significant:
        return "MBM"
    if between.significant:
        return "FBMRE"
    return "FBM"


def _observe(tracks: Tracks, camera: Camera, label: str) -> Observation:
    """Fit the motion that `label` names. The fit of one H decides whether noise swamps it."""
    constant = observe_constant(tracks, camera)
    if label == "FBM" or constant.swamped:
        return constant
    found = (
        observe_by_path(constant, camera) if label == "FBMRE" else observe_varying(tracks, camera)
    )
    return replace(found, swamped=False)


def _describe(given: Camera, found: Observation) -> str:
    """Say in a sentence or two what noise and blur were allowed for."""
    noise = f"{np.median(found.noise):.2g} ({'fitted' if given.noise is None else 'given'})"
    exposure = f"{found.exposure / given.full_frame:.2f}"
    source = "fitted" if given.exposure is None else "given"
    text = f"Allowed for a median noise of {noise} and an exposure of {exposure} ({source})."
    if found.ambiguous and not found.swamped:
        text += " More blur with more noise may fit as well: pass exposure= if you know it."
    return text


def _choose_window(tracks: Tracks, groups: np.ndarray, camera: Camera) -> int:
    for window, length in (WINDOWS if camera.ideal else WINDOWS_UNDER_NOISE).items():
        if tracks.typical_length >= length and _enough(tracks.lengths // window, groups):
            return window
    return MIN_WINDOW


def _enough(counts: np.ndarray, groups: np.ndarray) -> bool:
    """Tell whether the windows have at least 3**6 distinct orders, so that p can be small.

    Each window after a group's second multiplies the orders by 3 or more, so six such are enough.
    """
    longest = np.zeros(groups.max() + 1, dtype=int)
    np.maximum.at(longest, groups, counts)
    return bool(np.sum(np.maximum(longest - 2, 0)) >= 6)


def _require_enough(counts: np.ndarray, groups: np.ndarray, window: int) -> None:
    if not _enough(counts, groups):
        raise TooLittleData(
            f"Too little data: the longest of {len(counts)} paths fills {counts.max()} windows of "
            f"{window} points. The minimum is one path of {8 * window} points, 2 of {5 * window}, "
            f"3 of {4 * window} or 6 of {3 * window}, not counting gaps or flat stretches, and "
            "with a group counted as one path. Pass more data"
            + (f" or a shorter window (at least {MIN_WINDOW})." if window > MIN_WINDOW else ".")
        )
