"""The paper's estimators, for tables as well as arrays, and for tracks from a camera."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tembm._checks import whole_number
from tembm.estimation.acvf import HurstACVF, ensemble_acvf
from tembm.estimation.likelihood import NODES, maximise
from tembm.estimation.local import (
    LocalHurst,
    by_likelihood,
    by_quadratic,
    by_tamsd,
    check_window,
    from_maxima,
)
from tembm.estimation.tamsd import check_lags, tamsd_by_path
from tembm.estimation.windows import Windows
from tembm.inference.camera.power_law import PowerLaw
from tembm.inference.camera.spectra import measure_spectra
from tembm.inference.checks.assumptions import camera_notes, check_drift, warn
from tembm.inference.observations import Observations, group_codes, observe
from tembm.inference.standard_error import widen
from tembm.readers.as_tracks import as_tracks

METHODS = "tamsd", "likelihood", "quadratic"


def tamsd(x: Any, lags: ArrayLike) -> np.ndarray:
    """Compute the time-averaged mean squared displacement of each path (the paper's Eq. 9).

    Parameters
    ----------
    x : array, list, Series, DataFrame or Paths
        Positions at evenly spaced times. NaN is a gap. Any of:

        - an array ``(n,)``, ``(size, n)`` or ``(size, n, dims)``, or the result of `simulate`;
        - a list or object array of paths, each ``(n,)`` or ``(n, dims)``, so that one track in
          the plane is ``[xy]``. A coordinate that rises evenly is taken for the time;
        - a DataFrame with the columns ``particle``, ``frame``, ``x`` and perhaps ``y`` and ``z``.
          Paths come in order of ``particle``, each timed from its own first frame, and missing
          frames (20 million at most) are gaps. Without ``particle`` it is one track. Any
          other table that `read_tracks` understands is read as it would be from a file;
        - a Series, or any other DataFrame: time runs down the rows, and each column is a path.
    lags : sequence of int
        Lags in samples, from 1 up.

    Returns
    -------
    ndarray
        Shape ``(size, len(lags))``, or ``(len(lags),)`` for a 1-D `x`, in the unit of `x`
        squared and summed over coordinates. NaN where no two points lie that far apart.

    Examples
    --------
    >>> import numpy as np, tembm
    >>> tembm.tamsd([0, 1, np.nan, np.nan, 4, 5], [1, 2, 3, 4, 5]).tolist()
    [1.0, nan, 9.0, 16.0, 25.0]
    """
    result = tamsd_by_path(as_tracks(x), check_lags(lags))
    return result[0] if len(result) == 1 and np.ndim(x) == 1 else result


def hurst_acvf(local: LocalHurst, *, start: int | None = None, groups: Any = None) -> HurstACVF:
    """Compute the autocovariance of local exponents over an ensemble.

    Each window's mean over the paths is subtracted, and products are averaged over the paths
    that have both windows. Once windows no longer overlap, the result is zero for FBM, level
    for FBMRE and decaying for MBM. One path alone has its mean over time subtracted. With M
    paths, the expected value is (M - 1) / M of the true covariance. This is the procedure of
    Balcerek et al. (2025); see the chapter "Telling the models apart".

    Parameters
    ----------
    local : LocalHurst
        The result of `local_hurst`.
    start : int, optional
        The window j, counted from 0, in the paper's gamma(j, k) for k >= j. By default all
        pairs of windows at each lag are averaged, which is less noisy.
    groups : sequence, dict or Series, optional
        A group for each path, the same for paths that share their randomness. The band is a
        Student interval from the scatter between groups, by default between paths. It is rough
        with fewer than about 30 of them, and NaN with one.

    Returns
    -------
    HurstACVF

    Examples
    --------
    >>> import numpy as np, tembm
    >>> walks = np.random.default_rng(0).normal(size=(200, 200)).cumsum(axis=1)
    >>> acvf = tembm.hurst_acvf(tembm.local_hurst(walks))
    >>> acvf.lag.tolist(), bool(abs(acvf.value[1]) < 0.002)
    ([0, 50, 100, 150], True)
    """
    if not isinstance(local, LocalHurst):
        raise ValueError("hurst_acvf takes local estimates; pass tembm.local_hurst(x).")
    if start is not None and whole_number("start", start, 0) >= len(local.center):
        raise ValueError(f"start is {start}; pass a window from 0 to {len(local.center) - 1}.")
    return ensemble_acvf(local, group_codes(groups, local.labels), start)


def local_hurst(
    x: Any,
    *,
    window: int = 50,
    overlap: int = 0,
    method: str = "tamsd",
    lags: ArrayLike | None = None,
    drift: bool = False,
    noise: Any = 0,
    exposure: float | None = None,
    stride: int = 1,
) -> LocalHurst:
    """Estimate the Hurst exponent in successive windows of each path.

    Parameters
    ----------
    x : array, list, Series, DataFrame or Paths
        Positions, in any form that `tamsd` takes. Coordinates are pooled.
    window, overlap : int
        The points in a window, and how many of them it shares with the next. Points after the
        last whole window are not used. The result may hold 50 million windows at most.
    method : {"tamsd", "likelihood", "quadratic"}
        ``"tamsd"`` is the paper's: half the slope of log TAMSD against log lag, which may fall
        outside (0, 1). ``"likelihood"`` maximises the exact likelihood of FBM with unknown scale
        over 0 < H < 1, and corrects the small bias of the maximum. It is more precise, and takes
        windows of 8 to 2,000 points. ``"quadratic"``, which `fit` uses, is noisier, but has a bias
        under 0.01 for H from 0.05 to 0.85 even in windows of 11 points. Drift leaves it unchanged.
    lags : sequence of int, optional
        For ``"tamsd"``: two or more lags in samples, by default 1 to 5.
    drift : bool
        For ``"likelihood"``: allow each window an unknown constant velocity, at a cost in
        precision that is largest for high H. This maximum is not corrected.
    noise, exposure : optional
        For ``"likelihood"``: the camera, as for `classify`. It is measured on all paths at once,
        and the windows' intervals include its uncertainty. The likelihood is then that of the
        spectrum, whose maximum is not corrected.
    stride : int
        Keep only every `stride`-th point. `window`, `overlap` and `lags` count the points kept.

    Returns
    -------
    LocalHurst
        Its intervals assume Gaussian FBM within a window.

    Warns
    -----
    DataWarning
        Once, if some windows give NaN because the path does not move there, or because noise hides
        the motion so well that the interval would run from 0 to 1. Also if the paths drift and the
        method does not allow for it.

    Examples
    --------
    >>> import numpy as np, tembm
    >>> walks = np.random.default_rng(0).normal(size=(200, 400)).cumsum(axis=1)
    >>> local = tembm.local_hurst(walks, window=100, method="likelihood")
    >>> local.h.shape, local.center.tolist(), round(float(local.h.mean()), 1)
    ((200, 4), [49.5, 149.5, 249.5, 349.5], 0.5)
    """
    data = observe(x, noise, exposure, stride)
    if method not in METHODS:
        raise ValueError(f"method is {method!r}; pass 'quadratic', 'tamsd' or 'likelihood'.")
    if lags is not None and method != "tamsd":
        raise ValueError("lags= goes with method='tamsd'; leave it out, or change the method.")
    if (drift or not data.given.ideal) and method != "likelihood":
        raise ValueError("Each of drift=, noise= and exposure= goes with method='likelihood'.")

    windows = Windows(data.tracks, window, overlap)
    if method == "tamsd":
        local = by_tamsd(windows, range(1, 6) if lags is None else lags)
    elif method == "quadratic":
        local = by_quadratic(windows)
    else:
        local = local_likelihood(windows, data, drift)
    notes = camera_notes(data) + failed_windows(local, windows, data.given.ideal)
    if not drift and method != "quadratic" and (drifting := check_drift(data)):
        notes.append(drifting)
    warn(data, notes)
    return local


def local_likelihood(windows: Windows, data: Observations, drift: bool) -> LocalHurst:
    """Maximise each window's likelihood: the exact one, or under noise that of its spectrum."""
    if data.given.ideal:
        return by_likelihood(windows, drift)
    check_window(windows.window)
    noise, exposure = data.camera.known
    found, done = [], 0
    for batch in windows:
        spectra = measure_spectra([batch], windows.path[done : done + len(batch)], drift)
        done += len(batch)
        curves = np.full((len(batch), len(NODES)), np.nan)
        moving = spectra.take(spectra.moving)
        for column, hurst in enumerate(NODES if len(moving.path) else []):
            law = PowerLaw(moving, hurst, noise[moving.path] ** 2, exposure)
            curves[spectra.moving, column] = law.log_likelihood
        found.append(maximise(curves))
    h, low, high = np.hstack(found)
    maxima = [h, *widen(h, low, high, data.camera_error)]
    return from_maxima(windows, np.where((low == 0) & (high == 1), np.nan, maxima), drift)


def failed_windows(local: LocalHurst, windows: Windows, ideal: bool) -> list[str]:
    """Return the text of a warning if some windows hold enough points and still give NaN."""
    failed = np.isnan(local.h[windows.path, windows.column]).sum()
    if not failed:
        return []
    start = f"{failed} of {len(windows.path)} windows give NaN"
    if ideal:
        return [
            f"{start}: the path does not move there, or gaps leave a lag unmeasured. Look for "
            "stuck particles or filled-in values."
        ]
    return [
        f"{start}: noise swamps the motion there, or the path stands still, so H cannot be "
        "measured. Pass a longer window= or a larger stride=."
    ]
