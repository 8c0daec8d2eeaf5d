"""The result of `classify`, in numbers, words and pictures."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tembm._summary import Summary, SummaryDisplay, pvalue_in_words
from tembm.estimation.acvf import HurstACVF
from tembm.estimation.local import LocalHurst
from tembm.inference.camera.settings import Camera
from tembm.inference.global_hurst import estimate_mean
from tembm.inference.observations import Observations
from tembm.inference.resampling import Finding

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UNDETERMINED = "undetermined"
MEANINGS = {
    "FBM": "one constant exponent is enough for these data",
    "FBMRE": "H differs between paths, and no change along them was found",
    "MBM": "H varies along the paths",
    UNDETERMINED: "noise swamps the motion, so H cannot be measured",
}
BETWEEN, WITHIN = "Does H differ between paths?", "Does H vary along a path?"
FEW_GROUPS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(SummaryDisplay):
    """What `classify` found. It prints as a summary in words, and as a table in a notebook.

    Attributes
    ----------
    label : {"FBM", "FBMRE", "MBM", "undetermined"}
        The last occurs only where `noise` was allowed for, and swamps the motion.
    between, within : Finding
        Does H differ between paths? Does it vary along them? The effect sizes are the standard
        deviation of the paths' mean exponents, and that of H about its path's mean. The second
        counts only change that outlasts a window.
    hurst : float
        The mean of the local estimates. Under noise or blur, it is the mean H in the fit of the
        camera; NaN if undetermined. The summary shows its interval, and `global_hurst` returns one.
    size, n_groups : int
        The paths that filled at least one window, and the groups that they form.
    length : int
        The typical path's points, after `stride`: half the data lie in paths at least this long.
        Paths of under 48 points are not counted.
    window, stride, alpha
        The settings used.
    level : float
        The p-value at or below which a finding counts.
    local : LocalHurst
        The estimates tested. Like `window` and `acvf`, they count samples after `stride`.
    acvf : HurstACVF
        Their autocovariance. Under noise or blur, the test and the ACVF use the windows' scores,
        which unlike their estimates have no bias.
    band : ndarray, shape (2, lags)
        The limits within which 95% of its values would lie for one constant H. NaN at lag 0.
    warnings : tuple of str
        The text of each `DataWarning` about the input or the assumptions of the test.
    noise : ndarray, shape (paths given,)
        The standard deviation of each path's localisation error, given or fitted. Fitted values
        differ only as far as the data call for. Every analysis reports the same ones.
    exposure : float
        The share of a frame for which the shutter is open, given or fitted. Where the speed hardly
        varies, more blur with more noise fits as well, and both are the least that will do.
    """

    label: str
    between: Finding
    within: Finding
    hurst: float
    size: int
    n_groups: int
    length: int
    window: int
    stride: int
    alpha: float
    level: float
    local: LocalHurst
    acvf: HurstACVF
    band: np.ndarray
    warnings: tuple[str, ...]
    noise: np.ndarray
    exposure: float
    _data: Observations

    @cached_property
    def _interval(self) -> tuple[float, float]:
        """The least interval centred on `hurst` that holds that of `global_hurst`."""
        low, high = estimate_mean(self._data, drift=True).interval
        margin = max(self.hurst - low, high - self.hurst)
        return max(0, self.hurst - margin), min(1, self.hurst + margin)

    def plot(self, ax: "Axes | None" = None, *, kind: str = "acvf", **style: Any) -> "Axes":
        """Draw the evidence. `style`, such as color=, sets the line of the data.

        ``kind="acvf"`` draws the ACVF over `band`, up to `length`. ``kind="spectrum"`` draws the
        mean power spectrum of one coordinate's steps, with the fitted motion and noise.
        If the test allowed for no noise, this fits it as ``noise="fit"`` would.
        """
        from tembm.display.figures import plot_spectrum, plot_verdict

        if kind == "spectrum":
            data = self._data
            if data.given.ideal:
                data = replace(data, given=Camera(None, None, data.given.full_frame))
            return plot_spectrum(ax, self.label, data.measurement.step_spectrum(), style)
        if kind != "acvf":
            raise ValueError(f"kind is {kind!r}; pass 'acvf' or 'spectrum'.")
        shown = slice(1, max(3, self.length // self.window))  # lag 0 is mostly noise
        acvf = self.acvf
        curve = np.array([acvf.lag / acvf.window, acvf.value, acvf.low, acvf.high])
        return plot_verdict(
            ax, self.label, curve[:, shown], self.band[:, shown], self.window, style
        )

    def _summary(self) -> Summary:
        headline = f"{self.label}: {MEANINGS[self.label]}."
        if self.label == UNDETERMINED:
            return Summary(headline, warnings=self.warnings, details=self._settings())
        low, high = self._interval
        mean = f"The mean of H is {self.hurst:.2f} (95% interval {low:.2f} to {high:.2f})."
        table = [
            ["Question", "Answer", "Standard deviation of H"],
            [BETWEEN, self.between.answer, self.between.effect],
            [WITHIN, self.within.answer, self.within.effect],
        ]
        tests = f"Along paths, {pvalue_in_words(self.within.pvalue)}. "
        if self.size > 1:
            tests += f"Between them, {pvalue_in_words(self.between.pvalue)}. "
        tests += f"At alpha = {self.alpha:g}, a yes needs p <= {self.level:.3g}."
        unseen = [f"These data could not have shown {limit}." for limit in self._limits()]
        return Summary(headline, [mean], table, self.warnings, [*self._settings(), tests, *unseen])

    def _settings(self) -> list[str]:
        given = len(self.local.h)
        paths = "1 path" if given == 1 else f"{self.size} of {given} paths"
        if self.n_groups < self.size:
            paths += " in 1 group" if self.n_groups == 1 else f" in {self.n_groups} groups"
        stride = f", stride {self.stride}" if self.stride > 1 else ""
        used = f"Used {paths}, in windows of {self.window} points{stride}."
        return [used, *self._data.describe_camera()]

    def _limits(self) -> list[str]:
        limits = [f"changes of H faster than a window ({self.window * self.stride} samples)"]
        if self.label == "MBM":
            limits.append("that H follows a telegraph process: any varying H gives this label")
        else:
            limits += [
                f"changes much slower than a path (about {self.length * self.stride} samples), "
                "which pass for a constant exponent",
                "variation too weak to test: the table says how much could hide, and strong noise "
                "can hide more",
            ]
        if self.size == 1:
            limits.append("differences between paths: on one path, FBM and FBMRE look the same")
        elif self.n_groups == 1 or self.n_groups < min(self.size, FEW_GROUPS):
            limits.append("how far this holds for other groups: there are too few to say")
        if self.label != "FBM":
            limits.append("the cause: noise that was not allowed for also moves the apparent H")
        return limits
