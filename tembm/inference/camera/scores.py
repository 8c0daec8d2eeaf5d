"""Tests for variation of H that can be made through a camera.

Under noise, a window's estimate of H has a bias that depends on its speed, and a test would take
that for variation. A *score*, the slope of the log-likelihood at the fitted H, has mean zero at any
speed. So scores take the place of the estimates, and are resampled in the same way. See the chapter
"Seeing through the camera".
"""

from typing import Any

import numpy as np
from scipy import stats

from tembm._grouping import own_mean, sums_by
from tembm.estimation.windows import Windows
from tembm.inference.camera.mixed_model import MixedFit
from tembm.inference.camera.power_law import Linearised, PowerLaw
from tembm.inference.camera.spectra import measure_spectra
from tembm.inference.resampling import Finding, within_paths

# These were chosen on the simulated tracks of benchmarks/through_camera.py.
# Windows that hold a change of speed are not quite FBM, and tie H to the speed by up to 0.02.
TOLERATED_SLOPE = 0.03  # of H against the logarithm of the power
# A speed that is less correlated than this from window to window is mostly the error of its
# estimate, which under strong noise is tied to the score.
LEAST_PERSISTENCE = 0.2
CLEAR_SLOPE = 2.5  # standard errors beyond that slope, for the camera's fit to allow for it

SPEED_SHARE = 0.1  # of the significance level is added for that slope, from the margin in alpha
SMALLEST_PVALUE = 1e-6  # the normal law cannot be trusted further out
TINY = np.finfo(float).tiny


class Scores:
    """The scores for H of `windows`, at the parameters of `steady`, a fit of H constant in time.

    Attributes
    ----------
    between : ndarray, shape (paths, windows)
        The mean H plus each window's score for it, in units of H. If the noise is fitted, each
        window has its own, so that neither noise nor blur can pass for a difference in H.
    within : ndarray, shape (paths, windows)
        The scores for each path's own H, in the same units. A path's windows share their noise,
        unless it is fitted and `noise_changes` says that it changes along the paths.
    """

    def __init__(self, windows: Windows, steady: MixedFit, noise_changes: bool) -> None:
        spectra = measure_spectra(windows, windows.path, drift=True)
        self._windows, self._moving = windows, spectra.moving
        spectra = spectra.take(spectra.moving)
        self._path = path = spectra.path
        fitted = steady.design.known_noise is None

        def linearise(hurst: Any) -> tuple[Linearised, np.ndarray]:
            law = PowerLaw(spectra, hurst, steady.path_noise_variance[path], steady.exposure)
            by_noise = fitted * steady.design.noise_unit * spectra.unit_noise
            return law.linearise([law.by_hurst, by_noise]), law.log_power

        common, self._speed = linearise(steady.hurst)
        self._score, self._information = _with_own_noise(common)
        self.between = self._table(steady.hurst + self._score / _typical(self._information))

        own, _ = linearise(steady.path_hurst[path])
        score, information = _with_own_noise(own) if noise_changes else _with_path_noise(own, path)
        # Shuffling needs the scores of a path to have one variance. Noisy paths count for little.
        of_path = own_mean(path, information)
        standard = score / np.sqrt(np.maximum(information, TINY))
        self.within = self._table(standard * np.sqrt(of_path) / _typical(of_path))

    def test_within(
        self, groups: np.ndarray, level: float, resamples: int, rng: np.random.Generator
    ) -> Finding:
        """Ask whether H varies along paths, as in `within_paths`, or is tied to the speed there.

        Noise mimics such a tie to first order, so shuffling misses it. It still shows in the
        curvature of the spectra: regress on the speed the scores that allow each window its own
        noise. The standard error comes from the scatter between blocks, as sign flips would give.
        """
        within = within_paths(self.within, groups, level, resamples, rng)
        # Centred by these weights, the slope does not feel an error in the path's own H.
        speed = self._speed - own_mean(self._path, self._speed, self._information + TINY)
        slope, error = self._slope(speed, groups)
        if slope <= TOLERATED_SLOPE:
            return within
        pvalue = 2 * stats.norm.sf((slope - TOLERATED_SLOPE) / error) / SPEED_SHARE
        if pvalue >= within.pvalue or pvalue > level:
            return within
        sizes = np.std(speed) * np.array([slope, slope - 1.96 * error, slope + 1.96 * error])
        sizes = np.maximum(sizes, [within.std, within.low, within.high]).clip(max=0.5)
        return Finding(max(float(pvalue), SMALLEST_PVALUE), True, *sizes.tolist())

    def follows_speed(self) -> bool:
        """Tell whether H rises or falls with the speed, along the paths and between them alike."""
        speed = self._speed - np.average(self._speed, weights=self._information + TINY)
        slope, error = self._slope(speed, np.arange(self._windows.shape[0]))
        return slope > TOLERATED_SLOPE + CLEAR_SLOPE * error

    def _slope(self, speed: np.ndarray, groups: np.ndarray) -> tuple[float, float]:
        """Return the size of the slope of H against the centred `speed`, and its standard error.

        The slope counts as 0 if the speed does not persist from window to window.
        """
        along = speed - own_mean(self._path, speed)
        table = self._table(along)
        if np.nansum(table[:, 1:] * table[:, :-1]) <= LEAST_PERSISTENCE * (along @ along):
            return 0, 0
        block = groups[self._path] * self._windows.shape[1] + self._windows.column[self._moving]
        terms = np.bincount(block, self._score * speed)
        weight = max(self._information @ speed**2, TINY)
        return abs(terms.sum()) / weight, np.linalg.norm(terms) / weight

    def _table(self, values: np.ndarray) -> np.ndarray:
        everywhere = np.full(len(self._moving), np.nan)
        everywhere[self._moving] = values
        return self._windows.spread(everywhere)


def _with_own_noise(rows: Linearised) -> tuple[np.ndarray, np.ndarray]:
    """Return the efficient score for H and its information, if each window's noise is free."""
    (for_hurst, for_noise), information = rows.score.T, rows.information
    overlap = information[:, 0, 1] / (information[:, 1, 1] + TINY)
    remaining = information[:, 0, 0] - overlap * information[:, 0, 1]
    return for_hurst - overlap * for_noise, remaining.clip(0)


def _with_path_noise(rows: Linearised, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the score for H after one step of scoring for each path, and the plain information."""
    information = sums_by(path, rows.information) + np.eye(2)  # in case it holds none
    step = np.linalg.solve(information, sums_by(path, rows.score)[..., None])[..., 0]
    score = rows.score[:, 0] - np.vecdot(rows.information[:, 0], step[path])
    return score, rows.information[:, 0, 0]


def _typical(information: np.ndarray) -> float:
    """Return what divides the scores so that their excess variance is that of H.

    A score with the information I has the variance ``I + I^2 Var(H)``.
    """
    return max(np.sqrt(np.mean(information**2)), TINY)
