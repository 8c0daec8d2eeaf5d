"""The result of `classify`, in numbers, words and pictures."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tembm._summary import summary_html
from tembm.estimation.acvf import HurstACVF
from tembm.estimation.local import LocalHurst
from tembm.inference.camera.observation import Observation
from tembm.inference.classify.resampling import Finding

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
UNSEEN = "These data could not have shown:"
FEW_GROUPS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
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
        The mean of the local estimates. Under noise or blur, it is the mean H of the motion, from
        a fit that lets H vary as the label says; NaN if undetermined.
    size, n_groups : int
        The paths that filled at least one window, and the groups that they form.
    length : int
        The typical path's points, after `stride`: half the data lie in paths at least this long.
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
        The standard deviation of each path's localisation error, given or fitted. If H varies along
        paths, they share one fitted value unless they clearly differ.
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
    noise: np.ndarray = field(default_factory=lambda: np.zeros(0))
    exposure: float = 0.0
    _camera_text: str = ""  # empty if the camera was taken to be ideal
    _observe: Callable[[], Observation] | None = None

    @cached_property
    def _observation(self) -> Observation:
        assert self._observe is not None
        return self._observe()  # on first use, since the default test fits no camera

    def plot(self, ax: "Axes | None" = None, *, kind: str = "acvf", **style: Any) -> "Axes":
        """Draw the evidence. `style`, such as color=, sets the line of the data.

        ``kind="acvf"`` draws the ACVF over `band`, up to `length`. ``kind="spectrum"`` draws the
        mean power spectrum of one coordinate's steps, with the fitted motion and the noise floor.
        If the test allowed for no noise, this fits it as ``noise="fit"`` would.
        """
        from tembm.display.figures import plot_spectrum, plot_verdict

        if kind == "spectrum":
            return plot_spectrum(ax, self.label, style, **self._observation.step_spectrum())
        if kind != "acvf":
            raise ValueError(f"kind is {kind!r}; pass 'acvf' or 'spectrum'.")
        shown = slice(1, max(3, self.length // self.window))  # lag 0 is mostly noise
        acvf = self.acvf
        curve = np.array([acvf.lag / acvf.window, acvf.value, acvf.low, acvf.high])
        return plot_verdict(
            ax, self.label, curve[:, shown], self.band[:, shown], self.window, style
        )

    def __repr__(self) -> str:
        lines = [
            self._headline(),
            *self._settings(),
            f"{BETWEEN} {self.between}",
            f"{WITHIN} {self.within}",
            UNSEEN,
            *(f"- {limit}" for limit in self._limits()),
            *(f"Warning: {text}" for text in self.warnings),
        ]
        return "\n".join(textwrap.fill(line, 76, subsequent_indent="  ") for line in lines)

    def _repr_html_(self) -> str:
        table = [
            ["Question", "Answer", "Standard deviation of H (95% interval)"],
            [BETWEEN, self.between.answer, self.between.effect],
            [WITHIN, self.within.answer, self.within.effect],
        ]
        settings = [" ".join(self._settings())]
        return summary_html(
            self._headline(), settings, table, {UNSEEN: self._limits()}, self.warnings
        )

    def _headline(self) -> str:
        return f"{self.label}: {MEANINGS[self.label]}."

    def _settings(self) -> list[str]:
        given = len(self.local.h)
        paths = "1 path" if given == 1 else f"{self.size} of {given} paths"
        if self.n_groups < self.size:
            paths += " in 1 group" if self.n_groups == 1 else f" in {self.n_groups} groups"
        stride = f", stride {self.stride}" if self.stride > 1 else ""
        mean = "" if np.isnan(self.hurst) else f" Mean H {self.hurst:.2f}."
        lines = [f"Used {paths}, in windows of {self.window} points{stride}.{mean}"]
        if self._camera_text:
            lines.append(self._camera_text)
        return [*lines, f"At alpha = {self.alpha:g}, a question needs p <= {self.level:.3g}."]

    def _limits(self) -> list[str]:
        if self.label == UNDETERMINED:
            return ["anything about H: they look like noise around a fixed point"]
        limits = [f"changes of H faster than a window ({self.window * self.stride} samples)"]
        if self.label == "MBM":
            limits.append("that H follows a telegraph process: any varying H gives this label")
        else:
            limits.append(
                f"changes much slower than a path (about {self.length * self.stride} samples), "
                "which pass for a constant exponent"
            )
        if np.isnan(self.between.pvalue):
            limits.append("differences between paths: on one path, FBM and FBMRE look the same")
        elif self.n_groups == 1 or self.n_groups < min(self.size, FEW_GROUPS):
            limits.append("how far this holds for other groups: there are too few to say")
        if self.label != "FBM" and not self._camera_text:
            limits.append("the cause: uneven measurement noise also moves the apparent H")
        elif self.label != "FBM":
            limits.append("the cause: noise that is correlated or changes in time also moves H")
        if self.label != "MBM" and not self._camera_text:
            limits.append("variation too weak to test: the intervals say how much could hide")
        elif self.label != "MBM":
            limits.append(
                "variation too weak to test: strong noise can hide more than the intervals"
            )
        return limits
