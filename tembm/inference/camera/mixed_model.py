"""Fit H and the noise to the spectra of an ensemble, as a mixed model, for a given exposure.

The *fixed effects* are common to all paths: the mean H, the mean noise variance and any slopes of
H. Each path may also have two *random effects*, its Gaussian departures from those two means. A
variance of 0 makes all paths share a value, and a huge one gives each its own. The method is Fisher
scoring: every step linearises the likelihood of `power_law.py`, and solves the linear mixed model
that results. H enters on the logit scale, which keeps it between 0 and 1.

An H that varies is an equal mixture of two levels, fitted by expectation-maximisation. Half their
distance counts as the first slope, against a covariate of -1 or 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tembm._grouping import own_mean, sums_by
from tembm._progress import progress
from tembm.inference.camera.power_law import PowerLaw
from tembm.inference.camera.spectra import Spectra

HURST, NOISE = 0, 1  # the places of these effects; slopes of H follow
HURST_LIMIT = 0.01  # H stays this far from 0 and 1
# These were chosen for quick and sure convergence on the tracks of benchmarks/scenes.py.
MAX_STEPS = 150  # a dozen are usual, but tracks of a dozen points can need a hundred
TOLERANCE = 0.08  # the fit has converged once two steps are below this many standard errors
PRECISE_ENOUGH = 40_000  # values; for more, the tolerance stays that of so many
LONGEST_STEP = 0.5  # in the logit of H; further out, the likelihood is not linear
DAMPING = 0.8  # each time the fit turns back, its later steps are shortened by this factor
FIRST_SPREAD = 0.4  # of the logit of H about its mean, where the fit of a varying H starts
FREE = 1e6  # a variance of random effects that holds none of them back


class Design(NamedTuple):
    """What stays the same during a fit. A row of `spectra` is a piece of a path.

    If H varies along the paths, each piece has two rows, with H above and below its expected
    value. They are weighted by their posterior probabilities, as in expectation-maximisation.
    """

    spectra: Spectra
    known_noise: np.ndarray | None  # (paths,), standard deviations
    noise_unit: float  # of the noise variances among the effects: the median piece's power
    covariates: np.ndarray  # (rows, slopes); if H varies, the first is the sign of the row
    weight: np.ndarray  # (rows,)

    @property
    def varies(self) -> bool:
        """Whether H may change from piece to piece."""
        return self.covariates.size > 0


@dataclass(frozen=True, eq=False)
class MixedFit:
    """The values of all parameters."""

    design: Design
    exposure: float
    fixed: np.ndarray  # (effects,)
    random: np.ndarray  # (paths, 2)
    variances: np.ndarray  # (2,), of the random effects
    converged: bool = False

    @cached_property
    def law(self) -> PowerLaw:
        """The H, the noise and the expected power of each row."""
        design, path = self.design, self.design.spectra.path
        logit = self.fixed[HURST] + self.random[path, HURST] + design.covariates @ self.fixed[2:]
        noise_variance = self.path_noise_variance[path]
        return PowerLaw(design.spectra, _from_logit(logit), noise_variance, self.exposure)

    @cached_property
    def weights(self) -> np.ndarray:
        """How much each row counts."""
        if not self.design.varies:
            return self.design.weight
        posterior = special.softmax(self.law.log_likelihood.reshape(-1, 2), axis=1)
        return self.design.weight * posterior.ravel()

    @property
    def hurst(self) -> float:
        """The mean of H."""
        return float(np.average(self.law.hurst, weights=self.weights))

    @property
    def path_hurst(self) -> np.ndarray:
        """Each path's H, apart from any slopes, (paths,)."""
        return _from_logit(self.fixed[HURST] + self.random[:, HURST])

    @property
    def path_noise_variance(self) -> np.ndarray:
        """The variance of each path's noise, (paths,). A path without a row gets the mean."""
        if self.design.known_noise is not None:
            return self.design.known_noise**2
        return self.design.noise_unit * (self.fixed[NOISE] + self.random[:, NOISE])


class LinearModel(NamedTuple):
    """The likelihood of the fixed effects near a fit, with the random ones integrated out."""

    row_score: np.ndarray  # (rows, effects)
    row_information: np.ndarray  # (rows, effects, effects), before they are integrated out
    score: np.ndarray  # (paths, effects): the sum of a path's rows
    information: np.ndarray  # (paths, effects, effects)

    @property
    def covariance(self) -> np.ndarray:
        """That of the fixed effects. An information of 1 is added, in case the data hold none."""
        return np.linalg.inv(self.information.sum(axis=0) + np.eye(self.score.shape[1]))


def start_steady(spectra: Spectra, known_noise: np.ndarray | None, paths: int) -> MixedFit:
    """Return a start for one H in so many `paths`: Brownian motion, with no noise unless known."""
    rows, power = len(spectra.path), spectra.mean(spectra.power)
    design = Design(spectra, known_noise, np.median(power), np.zeros((rows, 0)), np.ones(rows))
    return MixedFit(design, 0.0, np.zeros(2), np.zeros((paths, 2)), np.zeros(2))


def start_varying(steady: MixedFit, spectra: Spectra, weight: np.ndarray) -> MixedFit:
    """Return a start for ``logit H = mean ± spread + slopes * speed``, as in MBM.

    The sign is drawn anew for each piece of `spectra`, which counts by its `weight`. The speed
    enters twice: as its path's mean, and as the piece's departure from that.
    """
    path, paths = spectra.path, len(steady.random)
    noise_variance = steady.path_noise_variance[path]
    speed = PowerLaw(spectra, steady.hurst, noise_variance, steady.exposure).log_power
    path_speed = own_mean(path, speed)
    twice = np.repeat(np.arange(len(path)), 2)
    sign = np.tile([-1.0, 1.0], len(path))
    covariates = [sign, (speed - path_speed)[twice], (path_speed - speed.mean())[twice]]
    start = start_steady(spectra.take(twice), steady.design.known_noise, paths)
    design = start.design._replace(covariates=np.column_stack(covariates), weight=weight[twice])
    return replace(start, design=design, fixed=np.append(start.fixed, [FIRST_SPREAD, 0, 0]))


def converge(fit: MixedFit, exposure: float) -> MixedFit:
    """Take steps of scoring from `fit` until they become negligible, or MAX_STEPS are taken."""
    fit = replace(fit, exposure=exposure, converged=False)
    tolerance = TOLERANCE * max(1, np.sqrt(fit.design.spectra.count.sum() / PRECISE_ENOUGH))
    rate, last = 1.0, np.full(2, 2 * tolerance)
    for _ in progress(range(MAX_STEPS), "Fitting the camera"):
        fit, step = _step(fit, rate)
        if np.abs([step, last]).max() < tolerance:
            return replace(fit, converged=True)
        if step[HURST] * last[HURST] < 0:
            rate *= DAMPING
        last = step
    return fit


def linear_model(fit: MixedFit, *further: np.ndarray) -> LinearModel:
    """Linearise in the fixed effects, and in `further` ones given by the power's derivatives."""
    design, law = fit.design, fit.law
    path, paths = design.spectra.path, len(fit.random)
    by_logit = law.by_hurst * per_logit(law.hurst)[:, None]
    by_noise = design.noise_unit * design.spectra.unit_noise
    by_slopes = [by_logit * covariate[:, None] for covariate in design.covariates.T]
    rows = law.linearise([by_logit, by_noise * (design.known_noise is None), *by_slopes, *further])
    row_information = rows.information * fit.weights[:, None, None]
    # Each row's score, as it would be if its path's random effects were 0.
    row_score = rows.score * fit.weights[:, None]
    row_score += np.vecdot(row_information[..., :2], fit.random[path, None])

    # Integrating a path's random effects out shrinks its score and information by one matrix.
    information = sums_by(path, row_information, paths)
    effects = information.shape[1]
    shrinkage = np.linalg.inv(
        np.eye(effects) + information * np.pad(fit.variances, (0, effects - 2))
    )
    row_score = np.vecdot(shrinkage[path], row_score[:, None])
    score = sums_by(path, row_score, paths)
    return LinearModel(row_score, row_information, score, shrinkage @ information)


def observed_share(fit: MixedFit) -> float:
    """Return the observed information on the mean H, as a share of Fisher's.

    Fisher's is too large if the pieces are short, since heights that differ by chance seem to tell
    H from noise. So move H by two standard errors, and see how far a step of scoring goes back.
    A tenth is the least share seen, on tracks of a dozen points.
    """
    covariance = linear_model(fit).covariance[HURST]
    moved = replace(fit, fixed=fit.fixed + 2 * covariance / np.sqrt(covariance[HURST]))
    _, step = _step(moved, 1)
    return float(np.clip(-step[HURST] / 2, 0.1, 1))


def _step(fit: MixedFit, rate: float) -> tuple[MixedFit, np.ndarray]:
    """Go the share `rate` of the way to the solution of the linear model.

    Also return the whole way for the means of H and the noise, in standard errors.
    """
    model = linear_model(fit)
    covariance = model.covariance
    prior_score = np.append([0, 0], -fit.fixed[2:])  # the slopes have standard normal priors
    whole = covariance @ (model.score.sum(axis=0) + prior_score)
    step = whole / max(1, np.abs(np.delete(whole, NOISE)).max() / LONGEST_STEP)
    random_step = fit.variances * (model.score - model.information @ step)[:, :2] - fit.random
    random_step[:, HURST] = random_step[:, HURST].clip(-LONGEST_STEP, LONGEST_STEP)

    better = replace(fit, fixed=fit.fixed + rate * step, random=fit.random + rate * random_step)
    return better, whole[:2] / np.sqrt(covariance.diagonal()[:2])


def per_logit(hurst: Any) -> Any:
    """Return the derivative of H by its logit."""
    return (hurst - HURST_LIMIT) * (1 - HURST_LIMIT - hurst) / (1 - 2 * HURST_LIMIT)


def _from_logit(logit: np.ndarray) -> np.ndarray:
    return HURST_LIMIT + (1 - 2 * HURST_LIMIT) * special.expit(logit)
