"""One H for all the data, with an interval, and the comparison of two such estimates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from tembm._summary import Summary, SummaryDisplay, pvalue_in_words
from tembm.estimation.likelihood import NODES, log_likelihood, pooled_maximum
from tembm.estimation.quadratic import PATCH, quadratic_hurst
from tembm.estimation.tracks import Tracks
from tembm.estimation.windows import SHORTEST_PIECE, Pieces, by_length
from tembm.inference.camera.measurement import fit_steady, mean_hurst
from tembm.inference.camera.mixed_model import HURST
from tembm.inference.checks.assumptions import check_assumptions, warn
from tembm.inference.observations import Observations, observe
from tembm.inference.standard_error import MeanHurst, with_error

# These were chosen on simulated FBM, and on the paper's two cases.
EXACT_PIECE = 128  # points; longer pieces would cost more and gain little precision
QUADRATIC_PIECE = 2 * PATCH  # points
QUADRATIC_BIAS = 0.005  # of that estimator, over the range of H


@dataclass(frozen=True, repr=False)
class Difference(SummaryDisplay):
    """The difference between two exponents, as `GlobalHurst.compare` returns it.

    Attributes
    ----------
    value, low, high : float
        The second exponent less the first, and its 95% interval.
    pvalue : float
        The chance of so large a difference, of either sign, if the exponents are equal.
    """

    value: float
    low: float
    high: float
    pvalue: float
    _warnings: tuple[str, ...]

    def _summary(self) -> Summary:
        size = f"{self.value:+.3f} (95% interval {self.low:+.3f} to {self.high:+.3f})"
        answer = "H differs" if self.pvalue <= 0.05 else "No difference in H was found"
        headline = f"{answer}: the second less the first is {size}, {pvalue_in_words(self.pvalue)}."
        if np.isnan(self.value):
            headline = "The exponents cannot be compared, since one could not be measured."
        return Summary(headline, warnings=self._warnings)


@dataclass(frozen=True, eq=False, repr=False)
class GlobalHurst(SummaryDisplay):
    """One exponent for all the data, as `global_hurst` returns it.

    Attributes
    ----------
    h, low, high : float
        The exponent, or its mean if it varies, and the 95% interval. If noise swamps the motion,
        `h` and `error` are NaN and the interval runs from 0 to 1.
    error : float
        The standard error of `h`. It includes the uncertainty of a fitted noise and exposure.
    noise : ndarray, shape (size,)
        The standard deviation of each path's localisation error, given or fitted.
    exposure : float
        The share of a frame for which the shutter is open, given or fitted.
    warnings : tuple of str
        The text of each `DataWarning` about the input or the assumptions.
    """

    h: float
    low: float
    high: float
    error: float
    noise: np.ndarray
    exposure: float
    warnings: tuple[str, ...]
    _freedom: float
    _details: list[str]

    def compare(self, other: "GlobalHurst") -> Difference:
        """Return `other` less this exponent, by Welch's test. Their data must be independent.

        A change of speed or of noise between the two is no change of H, provided that both were
        estimated with ``noise="fit"``. If cells or days differ, give both their `groups`.
        """
        if not isinstance(other, GlobalHurst):
            raise ValueError("compare takes a result of tembm.global_hurst; pass one.")
        variances = np.square([self.error, other.error])
        spread = np.sum(variances**2 / [self._freedom, other._freedom])
        freedom = variances.sum() ** 2 / spread if spread > 0 else np.inf
        found = MeanHurst(other.h - self.h, float(np.sqrt(variances.sum())), freedom)
        pvalue = float(2 * special.stdtr(freedom, -abs(found.value) / found.error))
        warnings = tuple(dict.fromkeys(self.warnings + other.warnings))
        return Difference(found.value, *found.interval, pvalue, warnings)

    def _summary(self) -> Summary:
        headline = f"H = {self.h:.3f} (95% interval {self.low:.3f} to {self.high:.3f})."
        if np.isnan(self.h):
            headline = "H cannot be measured: noise swamps the motion."
        return Summary(headline, details=self._details, warnings=self.warnings)


def global_hurst(
    x: Any,
    *,
    noise: Any = 0,
    exposure: float | None = None,
    drift: bool = False,
    stride: int = 1,
    groups: Any = None,
) -> GlobalHurst:
    """Estimate one Hurst exponent, with an interval, from one long series or many short tracks.

    The paths are cut into pieces, each with a scale of its own, and their likelihoods are
    multiplied. If H clearly varies, the result is its mean. To ask whether it does, use `classify`.

    Parameters
    ----------
    x : array, list, Series, DataFrame or Paths
        Positions, in any form that `tamsd` takes. Paths of under 4 points are not used.
    noise, exposure : optional
        The camera, as for `classify`. For tracks from a camera, pass ``noise="fit"``.
    drift : bool
        Allow each piece an unknown constant velocity. On tracks of ten points, that doubles the
        error.
    stride : int
        Keep only every `stride`-th point, to measure H on a longer time scale.
    groups : sequence, dict or Series, optional
        A group for each path, such as its cell or its day, as for `classify`. The interval then
        allows for differences between the groups, and is wide if there are only two or three.

    Returns
    -------
    GlobalHurst
        Its method `compare` tests whether two conditions differ.

    Warns
    -----
    DataWarning
        Wherever `classify` would, and if the paths drift but `drift` is false.

    Examples
    --------
    >>> import tembm
    >>> control = tembm.global_hurst(tembm.simulate(0.3, n=10, size=2000, rng=0))
    >>> control.low < 0.3 < control.high
    True
    >>> treated = tembm.global_hurst(tembm.simulate(0.4, n=10, size=2000, rng=1))
    >>> round(control.compare(treated).value, 1)
    0.1
    """
    data = observe(x, noise, exposure, stride, groups)
    found = estimate_mean(data, drift)
    low, high = found.interval
    used = np.sum(data.tracks.points >= SHORTEST_PIECE)
    details = [f"Used {used:,} of {len(data.groups):,} paths. If H varies, this is its mean."]
    details += data.describe_camera() or ["The positions were taken to be free of noise and blur."]
    details.append(
        "A constant velocity was allowed for." if drift else "The drift was taken to be 0."
    )
    if groups is None and used > 1:
        details.append("The paths were taken to be independent. If they share cells, pass groups=.")
    return GlobalHurst(
        h=found.value,
        low=max(0.0, low),
        high=min(1.0, high),
        error=found.error,
        noise=data.noise,
        exposure=data.exposure,
        warnings=warn(data, check_assumptions(data, drift=drift)),
        _freedom=found.freedom,
        _details=details,
    )


def estimate_mean(data: Observations, drift: bool) -> MeanHurst:
    """Return the mean of H by the method that suits the camera, and whether H varies."""
    tracks, groups = data.compact, data.declared_groups
    if data.given.ideal:
        # H varies beyond doubt. On simulated FBM, a lower bar often cost it the better estimator.
        if data.differences.hurst_variance.exceeds(0, errors=4):
            return _by_quadratic(tracks, groups)
        return _by_exact_likelihood(tracks, groups, drift)
    if data.measurement.swamped:
        return MeanHurst(np.nan, np.nan)
    best = data.measurement.best
    if not drift and not best.fit.design.varies:
        # The camera is always measured without the pieces' mean velocities, but H gains from them.
        # This fit has its own estimates of the camera, which serve only its H and that H's error.
        best = fit_steady(tracks, data.given, False, best.fit.variances[HURST])
    return mean_hurst(best, groups)


def _by_exact_likelihood(tracks: Tracks, groups: np.ndarray | None, drift: bool) -> MeanHurst:
    """Add up the log-likelihoods of pieces, each given the piece before it (Vecchia's method).

    Under long memory, pieces on their own would be far from independent.
    """

    def log_likelihoods(first: np.ndarray, length: np.ndarray) -> np.ndarray:
        curves = np.empty((len(first), len(NODES)))
        for rows, segments in by_length(tracks, first, length):
            curves[rows] = log_likelihood(segments, drift)
        return curves

    pieces = Pieces(tracks, EXACT_PIECE)
    curves = log_likelihoods(pieces.first, pieces.length)
    moving = ~np.isnan(curves[:, 0])
    if not moving.any():
        raise ValueError("No path moves, apart from flat stretches; pass positions that change.")
    curves, path = curves[moving], pieces.path[moving]
    first, length = pieces.first[moving], pieces.length[moving]
    earlier = np.flatnonzero((np.diff(path) == 0) & (np.diff(first) == length[:-1]))
    together = log_likelihoods(first[earlier], length[earlier] + length[earlier + 1])
    curves[earlier + 1] = together - curves[earlier]
    best, scores, information = pooled_maximum(curves)
    return with_error(best, information**-0.5, scores / information, length, path, groups)


def _by_quadratic(tracks: Tracks, groups: np.ndarray | None) -> MeanHurst:
    """A likelihood would favour the fast stretches, so average estimates from short pieces."""
    pieces = Pieces(tracks, QUADRATIC_PIECE)
    h, weight = np.hstack([quadratic_hurst(batch) for batch in pieces])
    h = np.nan_to_num(h)  # a piece that gives no estimate has no weight either
    mean = float(np.average(h, weights=weight))
    influence = (h - mean) * weight / weight.sum()
    return with_error(mean, QUADRATIC_BIAS, influence, weight, pieces.path, groups)
