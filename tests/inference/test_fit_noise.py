"""`fit` through noise and blur. The blur comes from averaging a finer path, not from a formula."""

import warnings

import filming
import numpy as np
import pytest
import scenes
from scipy import linalg, stats

import tembm
from tembm.inference.camera.settings import Camera, noise_covariance
from tembm.inference.fit import through_noise
from tembm.inference.fit.through_noise import PATCH, PATCH_EXPONENTS, make_states
from tembm.model.steps import motion_covariance

UNIMODAL = tembm.SmoothedTelegraph(0.1, 0.8, 1.0, 1.5, 3.0)
BIMODAL = tembm.SmoothedTelegraph(0.1, 0.8, 1.0, 1.5, 0.25)


def quiet_fit(x, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tembm.DataWarning)
        return tembm.fit(x, rng=0, **options)


def estimates(x, noise, exposure):
    """Return the estimate in each window of 20 points of `x`, (size, windows)."""
    size, n, dims = x.shape
    path = np.repeat(range(size), n // 20)
    camera = Camera(np.full(size, noise), exposure)
    h, _, _ = through_noise.estimate(
        x.reshape(-1, 20, dims), path, camera, np.random.default_rng(0)
    )
    return h.reshape(size, -1)


def test_the_likelihood_of_a_state_is_the_gaussian_density():
    states = make_states(exposure=0.5, log_largest=2)
    steps = 3 * np.random.default_rng(0).normal(size=(4, PATCH))
    bends = np.diff(np.eye(PATCH), axis=0)  # another way to be rid of a drift
    exact = []
    for hurst in PATCH_EXPONENTS:
        for ratio in np.exp(states.log_ratios):
            covariance = ratio * motion_covariance(hurst, PATCH, 0.5) + noise_covariance(PATCH)
            prior = stats.multivariate_normal(cov=bends @ covariance @ bends.T)
            exact.append(prior.logpdf(steps @ bends.T))
    difference = states.log_likelihood(steps[:, None]) - np.transpose(exact)
    np.testing.assert_allclose(difference, difference[0, 0], atol=1e-4)  # single precision
    both = states.log_likelihood(steps.reshape(2, 2, PATCH))
    np.testing.assert_allclose(
        both, states.log_likelihood(steps[:, None]).reshape(2, 2, -1).sum(axis=1), rtol=1e-5
    )


def test_simulated_patches_have_the_cameras_covariance():
    states = make_states(exposure=1.0, log_largest=2)
    prior = np.zeros((len(PATCH_EXPONENTS), len(states.log_ratios)))
    prior[9, list(states.log_ratios).index(1)] = 1
    contrasts = linalg.null_space(np.ones((1, PATCH)))
    found = np.cov(
        (states.simulate(prior, 2, np.random.default_rng(0)).reshape(-1, PATCH) @ contrasts).T
    )
    covariance = np.e * motion_covariance(PATCH_EXPONENTS[9], PATCH, 1.0) + noise_covariance(PATCH)
    np.testing.assert_allclose(found, contrasts.T @ covariance @ contrasts, atol=0.15)


@pytest.mark.slow
def test_estimates_are_unbiased_for_each_exponent_in_a_mixture():
    options = {"noise": 0.4, "exposure": 1.0, "mobility": "differing"}
    x = np.vstack([filming.film(h, (100, 400, 1), **options, rng=0) for h in (0.25, 0.7)])
    h = estimates(x, noise=0.4, exposure=1.0)
    assert [h[:100].mean(), h[100:].mean()] == pytest.approx([0.25, 0.7], abs=0.03)
    assert estimates(x, noise=0.4, exposure=0.0)[:100].mean() > 0.32  # blur taken for none


@pytest.mark.slow
def test_blur_without_noise():
    x = filming.film(0.3, (50, 400, 2), exposure=1.0, mobility="differing", rng=0)
    assert quiet_fit(x, exposure=1.0).mean == pytest.approx(0.3, abs=0.025)
    assert quiet_fit(x).mean > 0.38


@pytest.mark.slow
@pytest.mark.parametrize("model", [UNIMODAL, BIMODAL])
def test_recovers_the_papers_cases_through_noise(model):
    rng = np.random.default_rng(0)
    paths = tembm.simulate(model, 1000, dt=0.01, size=250, rng=rng)
    noise = np.median(np.abs(np.diff(paths.x))) / 2
    x = paths.x + rng.normal(0, noise, paths.x.shape)
    fitted = quiet_fit(x, dt=0.01, noise="fit")
    assert fitted.mean == pytest.approx(paths.h.mean(), abs=0.03)
    assert fitted.intervals["mean"][0] < model.mean() < fitted.intervals["mean"][1]
    assert fitted.std == pytest.approx(model.var() ** 0.5, rel=0.25)
    assert np.median(fitted.noise) == pytest.approx(noise, rel=0.25)
    assert "Allowed for a median noise" in repr(fitted)
    assert quiet_fit(x, dt=0.01).mean < model.mean() - 0.08


@pytest.mark.slow
def test_the_interval_of_the_spread_allows_for_a_longer_exposure():
    x, _ = scenes.switching(np.random.default_rng(1))
    told, fitted = quiet_fit(x, noise="fit", exposure=1), quiet_fit(x, noise="fit")
    assert fitted.exposure < 0.7
    assert fitted.std < 0.9 * told.std
    assert fitted.intervals["std"][1] > max(told.std, 0.15)


@pytest.mark.slow
def test_a_change_of_speed_is_no_change_of_exponent():
    x = filming.film(0.5, (100, 400, 2), noise=0.4, mobility="switching", rng=0)
    with pytest.warns(tembm.DataWarning, match="does not vary"):
        fitted = tembm.fit(x, noise="fit", rng=0)
    assert fitted.mean == pytest.approx(0.5, abs=0.03)
    naive = " ".join(quiet_fit(x).warnings)
    assert "does not vary" not in naive


@pytest.mark.slow
def test_gaps_drift_unequal_lengths_and_a_noise_for_each_path():
    rng = np.random.default_rng(0)
    noise = rng.uniform(0.1, 0.7, 100)
    x = filming.film(0.4, (100, 400, 3), noise=noise, rng=rng)
    x += rng.normal(size=(100, 1, 3)) * np.arange(400)[:, None]
    x[rng.random((100, 400)) < 0.03] = np.nan
    units = 10.0 ** rng.integers(-9, 9, 100)
    tracks = [unit * track[: rng.integers(10, 400)] for unit, track in zip(units, x, strict=True)]
    assert quiet_fit(tracks, noise=units * noise).mean == pytest.approx(0.4, abs=0.025)


@pytest.mark.slow
def test_the_exposure_is_a_share_of_a_frame_whatever_the_stride():
    x = filming.film(0.5, (50, 800, 2), noise=0.3, exposure=1.0, rng=0)
    fitted = quiet_fit(x, noise=0.3, exposure=1.0, stride=2)
    assert fitted.exposure == 1
    assert fitted.mean == pytest.approx(0.5, abs=0.025)


@pytest.mark.slow
def test_warns_when_noise_swamps_some_of_the_motion():
    rng = np.random.default_rng(0)
    steps = rng.normal(size=(80, 400)) * np.repeat([0.1, 3], [20, 60])[:, None]
    x = steps.cumsum(axis=1) + rng.normal(size=steps.shape)
    assert "H cannot be measured there" in " ".join(quiet_fit(x, noise=1.0).warnings)
    assert "swamps" not in " ".join(quiet_fit(x[20:], noise=1.0).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1.0, "fit"])
def test_refuses_when_noise_swamps_all_of_it(noise):
    rng = np.random.default_rng(0)
    x = 0.1 * rng.normal(size=(30, 400)).cumsum(axis=1) + rng.normal(size=(30, 400))
    with pytest.raises(ValueError, match="cannot be measured"):
        tembm.fit(x, noise=noise, rng=0)


def test_refuses_gaps_that_leave_no_patch():
    x = np.random.default_rng(0).normal(size=(30, 400)).cumsum(axis=1)
    x[:, ::10] = np.nan
    with pytest.raises(ValueError, match="0 usable windows.*11 points without a gap"):
        tembm.fit(x, noise=0.1)
