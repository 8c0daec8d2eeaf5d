"""The result of a fit, with its summary and its plot."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tembm._summary import Summary, SummaryDisplay, pvalue_in_words
from tembm.model.telegraph import SmoothedTelegraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PARAMETERS = ["h1", "h2", "rate12", "rate21", "tau"]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(SummaryDisplay):
    """The smoothed telegraph process that suits an ensemble best, as `fit` returns it.

    Attributes
    ----------
    model : SmoothedTelegraph
        The best fit. Read its parameters with their intervals: the data often leave them open.
    mean, std, correlation_time : float
        The model's summaries, which the data fix far better. Times are in the unit of `dt`.
    intervals : dict
        A 95% interval (low, high) for each summary and parameter, by name. Each holds on its own,
        not jointly with the others. An end of 0 or infinity means that the data put no limit on
        that side.
    alternatives : DataFrame
        Models that fit almost as well, one a row, best first. The intervals are their ranges.
    pvalue : float
        Roughly, the chance of so large a misfit if the model is right.
    noise : ndarray, shape (size,)
        The standard deviation of each path's localisation error, as given or estimated.
    exposure : float
        The share of a frame for which the shutter is open, as given or estimated.
    warnings : tuple of str
        The text of each `DataWarning` that the fit gave.
    """

    model: SmoothedTelegraph
    mean: float
    std: float
    correlation_time: float
    intervals: dict[str, tuple[float, float]]
    alternatives: pd.DataFrame
    pvalue: float
    noise: np.ndarray
    exposure: float
    warnings: tuple[str, ...]
    _paths_used: int
    _dt: float
    _recorded_dt: float | None  # what the data carry as attrs["dt"]
    _camera: list[str]  # what was allowed for, in words
    _acvf: pd.DataFrame  # the products of two blocks: lag, value and standard error

    def plot(self, ax: "Axes | None" = None, *, color: str | None = None) -> "Axes":
        """Draw the measured ACVF of the exponent over those of the model and its alternatives."""
        from tembm.display.figures import plot_fit

        models = [SmoothedTelegraph(*row) for row in self.alternatives[PARAMETERS].to_numpy()]
        unit = "frames" if self._in_frames else "unit of dt"
        return plot_fit(self._acvf, models, unit, ax, color)

    @property
    def _in_frames(self) -> bool:
        return self._dt == 1 and self._recorded_dt != 1

    def _summary(self) -> Summary:
        headline = f"Smoothed telegraph fit to {self._paths_used} of {len(self.noise)} paths."
        unit = "frames" if self._in_frames else f"the unit of dt: a frame lasts {self._dt:g}"
        text = f"Goodness of fit: {pvalue_in_words(self.pvalue)}. Times are in {unit}."
        if self._in_frames and self._recorded_dt is not None:
            text += (
                f' The data record that a frame lasts {self._recorded_dt:g}: pass dt=x.attrs["dt"] '
                "for times in that unit."
            )
        rows = [self._row(name) for name in ("mean", "std", "correlation_time")]
        parameters = ["{}: {} ({})".format(*self._row(name)) for name in PARAMETERS]
        table = [("", "best", "95% interval"), *rows]
        return Summary(headline, [text], table, self.warnings, [*parameters, *self._camera])

    def _row(self, name: str) -> tuple[str, str, str]:
        low, high = (f"{end:.3g}" for end in self.intervals[name])
        interval = f"{low} to {high}" if low != high else f"about {low}"
        if high == "inf":
            interval = f"{low} or more" if low != "0" else "not determined"
        return name, f"{self.alternatives.iloc[0][name]:.3g}", interval
