"""The two questions of `classify`, asked through a camera.

Under noise, a window's estimate of H has a bias that depends on its speed, and a test would take
that for variation. A *score*, the slope of the log-likelihood at the fitted H, has mean zero at any
speed. So scores take the place of the estimates, and are flipped and shuffled in the same way. See
the chapter "Seeing through the camera".
"""

import numpy as np
from scipy import stats

from tembm.estimation.windows import Windows
from tembm.inference.camera.observation import fit_one_hurst
from tembm.inference.camera.settings import Camera
from tembm.inference.camera.spectra import measure_spectra
from tembm.inference.camera.spectrum_fit import Guess, hurst_scores
from tembm.inference.camera.variation import ByPath, Constant
from tembm.inference.classify.resampling import Finding

# Windows that hold a change of speed are not quite FBM, and tie H to the speed by up to 0.02.
TOLERATED_SLOPE = 0.03  # of H against the logarithm of the power
# The test of that slope gets a tenth of the question's level, so its p-value is multiplied by ten.
SPEED_SHARE = 0.1
# A speed that is less correlated than this from window to window is mostly the error of its
# estimate, which under strong noise is tied to the score.
LASTING = 0.2
SMALLEST_PVALUE = 1e-6  # the normal law cannot be trusted further out
TINY = np.finfo(float).tiny


class Scores:
    """The scores of the windows that move, in units of H.

    Attributes
    ----------
    between : ndarray, shape (paths, windows)
        The fitted H plus each window's scaled score for it. If the noise is fitted, each window
        has a floor of its own here, so that neither noise nor blur can pass for a difference in H.
    within : ndarray, shape (paths, windows)
        The scaled scores for each path's own H, with the path's one floor.
    """

    def __init__(self, windows: Windows, camera: Camera) -> None:
        spectra = measure_spectra(windows, windows.path, drift=True)
        self._windows, self._moving = windows, spectra.moving
        free_exposure = camera.exposure is None
        start = fit_one_hurst(windows.tracks, spectra, camera)
        self._constant = constant = Constant(start).fit(start, free_exposure=free_exposure)
        by_path = ByPath(constant).fit(constant, free_exposure=free_exposure)

        self._score, self._information = hurst_scores(constant, own_floor=camera.noise is None)
        self.between = self._table(constant.hurst + self._score / _typical(self._information))
        self.within = self._table(_exchangeable(by_path))

    def with_speed(self, within: Finding, groups: np.ndarray, level: float) -> Finding:
        """Add to `within` the evidence that H rises or falls with the speed along paths.

        A floor of noise mimics the first-order effect of such a tie, so shuffling misses it. It
        still shows in the curvature of the spectra: regress the scores with their own floors on the
        speed. The standard error comes from the scatter between blocks, as sign flips would give.
        """
        path, information = self._constant.spectra.path, self._information
        speed = self._constant.log_power
        speed = speed - _path_sums(information * speed, path) / _path_sums(information, path)
        if self._persistence(speed) < LASTING:
            return within
        block = groups[path] * self._windows.shape[1] + self._windows.column[self._moving]
        terms = np.bincount(block, self._score * speed)
        weight = max(information @ speed**2, TINY)
        slope, error = abs(terms.sum()) / weight, np.linalg.norm(terms) / weight
        if slope <= TOLERATED_SLOPE:
            return within
        pvalue = 2 * stats.norm.sf((slope - TOLERATED_SLOPE) / error) / SPEED_SHARE
        if pvalue >= within.pvalue or pvalue > level:
            return within
        sizes = np.std(speed) * np.array([slope, slope - 1.96 * error, slope + 1.96 * error])
        sizes = np.maximum(sizes, [within.std, within.low, within.high]).clip(max=0.5)
        return Finding(max(float(pvalue), SMALLEST_PVALUE), True, *sizes.tolist())

    def _persistence(self, values: np.ndarray) -> float:
        """Return the correlation between neighbouring windows' `values`, less their path's mean."""
        path = self._constant.spectra.path
        values = values - _path_sums(values, path) / np.bincount(path)[path]
        table = self._table(values)
        return float(np.nansum(table[:, 1:] * table[:, :-1]) / max(values @ values, TINY))

    def _table(self, values: np.ndarray) -> np.ndarray:
        everywhere = np.full(len(self._moving), np.nan)
        everywhere[self._moving] = values
        return self._windows.spread(everywhere)


def _exchangeable(by_path: Guess) -> np.ndarray:
    """Give the scores of a path one variance, as shuffling needs; noisy paths count for little."""
    score, information = hurst_scores(by_path, own_floor=False)
    path = by_path.spectra.path
    of_path = _path_sums(information, path) / np.bincount(path)[path]
    standard = score / np.sqrt(np.maximum(information, TINY))
    return standard * np.sqrt(of_path) / _typical(of_path)


def _typical(information: np.ndarray) -> float:
    """Return what divides the scores so that their excess variance is that of H."""
    return max(np.sqrt(np.mean(information**2)), TINY)


def _path_sums(values: np.ndarray, path: np.ndarray) -> np.ndarray:
    return np.bincount(path, values)[path] + TINY
