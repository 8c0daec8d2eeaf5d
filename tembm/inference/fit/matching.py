"""The misfit between the moments that a model predicts and those that were measured."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tembm.inference.camera.settings import Camera
from tembm.inference.fit.fitted import PARAMETERS
from tembm.inference.fit.moments import TERMS, Term, mean_products, predict, sum_products
from tembm.inference.fit.search import Point, describe, search
from tembm.inference.fit.uncertainty import bias_covariance, sampling_covariance
from tembm.inference.fit.window_table import WindowTable
from tembm.model.telegraph import SmoothedTelegraph

FEWEST_PRODUCTS, LEAST_ROW_SHARE = 10, 0.02  # that a term needs to be used; round limits


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean products of a table of estimates, to which models are matched."""

    table: WindowTable
    terms: list[Term]
    inflation: float  # of their variances, from paths that share a signal
    camera: Camera  # as the user gave it

    @property
    def measured(self) -> np.ndarray:
        """The weighted mean of each term's products, (terms,)."""
        return mean_products(self.table.weight * self.table.y, self.table.weight, self.terms)[0]

    def covariance(self, model: SmoothedTelegraph | None, rng: np.random.Generator) -> np.ndarray:
        """Return the covariance of `measured`, if `model` is true. None is a constant H."""
        sampling, means = sampling_covariance(self.table, self.terms, model, rng)
        bias = bias_covariance(self.camera, self.table.swamped, self.terms, means)
        return self.inflation * sampling + bias

    def match(
        self, covariance: np.ndarray, rounds: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """Return the points that fit well, best first, and the least misfit."""
        measured, centre, precision = self.measured, self.table.centre, np.linalg.inv(covariance)

        def misfit(points: np.ndarray) -> np.ndarray:
            differences = predict(describe(points), centre, self.terms) - measured
            return np.vecdot(differences @ precision, differences)

        return search(misfit, centre, rounds, rng)

    def pairs(self, covariance: np.ndarray, unit: float) -> pd.DataFrame:
        """Return the lag, value and standard error of each product of two blocks."""
        lags = [unit * 2**term.level * term.offsets[-1] for term in self.terms]
        errors = np.sqrt(covariance.diagonal())
        table = pd.DataFrame({"lag": lags, "value": self.measured, "error": errors})
        return table[[len(term.offsets) == 2 for term in self.terms]]


def least_certain(points: np.ndarray, width: int) -> SmoothedTelegraph:
    """Return the model among `points` under which an average along a row scatters most.

    That scatter grows as the variance of H times its correlation time, until the time reaches half
    the row's `width`. A best fit that underestimates std would give too narrow intervals.
    """
    point = Point(*points.T)
    scatter = point.std**2 * np.minimum(np.exp(point.log_time), width / 2)
    chosen = Point(*points[scatter.argmax()])
    chosen = chosen._replace(tau_share=min(chosen.tau_share, 0.9))  # more is slow to simulate
    return SmoothedTelegraph(*describe(np.array([chosen])).loc[0, PARAMETERS])


def common_terms(table: WindowTable) -> list[Term]:
    """Return the terms of which the table holds enough products, more than there are parameters."""
    counts = sum_products(np.sign(table.weight), TERMS)
    many = counts.sum(axis=0) >= FEWEST_PRODUCTS
    widespread = np.mean(counts > 0, axis=0) >= LEAST_ROW_SHARE
    terms = [term for term, common in zip(TERMS, many & widespread, strict=True) if common]
    if len(terms) <= len(PARAMETERS):
        raise ValueError("Too few usable windows are neighbours; pass paths with fewer gaps.")
    return terms
