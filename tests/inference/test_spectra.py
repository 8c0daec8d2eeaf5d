"""The camera's covariance, the spectra and their fit, against quadrature and plain algebra."""

from dataclasses import replace

import filming
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize

from tembm.estimation.windows import Pieces
from tembm.inference.camera import mixed_model
from tembm.inference.camera.measurement import SPEED_CHANGE, speed_change
from tembm.inference.camera.mixed_model import FREE, converge, linear_model, start_steady
from tembm.inference.camera.settings import noise_covariance
from tembm.inference.camera.spectra import find_modes, measure_spectra
from tembm.model.steps import blurred_msd, motion_covariance, step_covariance
from tembm.readers.as_tracks import as_tracks


def spectra_of(x, longest=50):
    pieces = Pieces(as_tracks(x), longest)
    return measure_spectra(pieces, pieces.path, drift=True)


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.85])
@pytest.mark.parametrize("exposure", [1e-5, 0.3, 1])
def test_blurred_msd_matches_quadrature(hurst, exposure):
    def averaged(lag):  # the difference of two instants in an exposure has a triangular law
        def weighted(u):
            return (1 - abs(u)) * abs(lag + exposure * u) ** (2 * hurst)

        return integrate.quad(weighted, -1, 1, points=[0])[0]

    lags = np.array([1, 2, 7, 1500])
    expected = [averaged(lag) - averaged(0) for lag in lags]
    assert_allclose(blurred_msd(hurst, lags, exposure), expected, rtol=1e-7)


def test_sharp_steps_keep_their_precision_at_large_lags():
    far = step_covariance(0.8, 10**5 + 1)[-1]
    assert far == pytest.approx(0.8 * 0.6 * 1e5**-0.4, rel=1e-9)


def test_the_covariance_matches_a_camera_that_averages_a_finer_path():
    x = filming.film(0.3, (3000, 7, 2), noise=0.4, exposure=0.5, rng=0)
    measured = np.cov(np.diff(x, axis=1).transpose(1, 0, 2).reshape(6, -1))
    noise = 0.4**2 * noise_covariance(6)
    assert_allclose(measured, motion_covariance(0.3, 6, 0.5) + noise, atol=0.05)
    assert abs(measured - motion_covariance(0.3, 6, 0) - noise).max() > 0.2


@given(st.sets(st.integers(0, 29), max_size=20), st.booleans(), st.floats(0.05, 0.95))
def test_expected_power_is_exact_for_any_gaps(gaps, drift, hurst):
    seen = np.array([t not in gaps for t in range(30)])
    modes, times = find_modes(seen.sum(), 30, drift), np.flatnonzero(seen)[None]
    vectors = modes.amplitudes(np.eye(30)[times], times)[0]  # the weights on each position
    average, filters = modes.average, modes.filters(times)[0]
    summing = np.tri(30, 29, k=-1)
    positions = summing @ motion_covariance(hurst, 29, 0.7) @ summing.T
    expected = np.diag(vectors.T @ positions @ vectors) @ average
    assert_allclose(filters @ blurred_msd(hurst, np.arange(1, 30), 0.7), expected, atol=1e-8)
    assert_allclose(2 * filters.sum(axis=1), np.sum(vectors**2, axis=0) @ average, atol=1e-8)
    assert np.linalg.matrix_rank(vectors) == seen.sum() - 1 - drift
    if not (drift and gaps):  # Brownian motion has the power 1 in every mode, and no correlation
        brownian = vectors.T @ summing @ summing.T @ vectors
        assert_allclose(brownian, np.eye(len(brownian)), atol=1e-10)
    assert not vectors[~seen].any()
    assert (abs(np.arange(30) @ vectors).max() < 1e-8) == drift


@given(st.lists(st.integers(5, 130), min_size=1, max_size=4))
def test_pieces_cover_every_point_once(lengths):
    paths = [np.random.default_rng(n).normal(size=n) for n in lengths]
    pieces = np.concatenate(list(Pieces(as_tracks(paths), 25)))
    assert_allclose(pieces[~np.isnan(pieces)], np.concatenate(paths))


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_the_linear_mixed_model_matches_dense_least_squares(seed):
    spectra = spectra_of(filming.film(0.5, (3, 100, 2), noise=0.5, rng=seed))
    fit = replace(start_steady(spectra, None, 3), variances=np.array([0.3, 0.02]))
    law, own_path, own_piece = fit.law, np.eye(3)[spectra.path], np.eye(6)
    by_logit = law.by_hurst * mixed_model.per_logit(0.5)
    by_noise = fit.design.noise_unit * spectra.unit_noise
    columns = [by_logit, by_noise]
    for derivative, owner in (by_logit, own_path), (by_noise, own_path), (law.shape, own_piece):
        columns += [derivative * column[:, None] for column in owner.T]
    weight = np.sqrt(spectra.count / 2) / law.expected
    design = np.reshape(columns * weight, (len(columns), -1)).T
    prior = np.diag([1, 1, *np.repeat(1 / fit.variances, 3), *np.zeros(6)])
    covariance = np.linalg.inv(design.T @ design + prior)
    step = covariance @ design.T @ (weight * (spectra.power - law.expected)).ravel()
    model = linear_model(fit)
    assert_allclose(model.covariance, covariance[:2, :2], rtol=1e-7)
    assert_allclose(model.covariance @ model.score.sum(axis=0), step[:2], atol=1e-8)


def test_scoring_reaches_the_maximum_of_the_likelihood(monkeypatch):
    spectra = spectra_of(filming.film(0.6, (2, 150, 3), noise=0.7, rng=1))
    unit_noise = 2 * spectra.filters[0].sum(axis=1)

    def cost(values):
        hurst, variance, level = values[0], values[1:3], np.exp(values[3:])
        shape = spectra.filters[0] @ np.arange(1, 50) ** (2 * hurst)
        mean = level[:, None] * shape + variance[spectra.path, None] * unit_noise
        return np.sum(spectra.count * (np.log(mean) + spectra.power / mean)) / 2

    bounds = [(0.1, 0.9), (0.01, 2), (0.01, 2)] + [(-3, 3)] * 6
    best = optimize.minimize(cost, [0.5, 0.3, 0.3, *np.zeros(6)], bounds=bounds)
    monkeypatch.setattr(mixed_model, "TOLERANCE", 0.005)
    found = converge(replace(start_steady(spectra, None, 2), variances=np.array([0, FREE])), 0.0)
    assert found.converged
    assert_allclose([found.hurst, *found.path_noise_variance], best.x[:3], atol=0.005)
    assert -found.law.log_likelihood.sum() == pytest.approx(best.fun, abs=0.02)


@pytest.mark.parametrize("noise", [0.1, 1.5])
def test_scores_have_mean_zero_and_their_information_as_variance(noise):
    x = filming.film(0.5, (1000, 100, 2), noise=noise, rng=2)
    law = converge(start_steady(spectra_of(x), np.full(1000, noise), 1000), 0.0).law
    rows = law.linearise([law.by_hurst, law.spectra.unit_noise])
    information = rows.information.mean(axis=0)
    assert np.all(abs(rows.score.mean(axis=0)) < 3 * np.sqrt(information.diagonal() / 2000))
    assert_allclose(np.cov(rows.score.T), information, rtol=0.15)


def test_a_change_of_speed_is_flagged_and_few_other_pieces():
    steps = np.random.default_rng(3).normal(size=(500, 50, 2))
    assert 0.02 < np.mean(speed_change(steps.cumsum(axis=1)) > SPEED_CHANGE) < 0.2
    steps[:, 35:] *= np.sqrt(10)
    assert np.mean(speed_change(steps.cumsum(axis=1)) > SPEED_CHANGE) > 0.95
