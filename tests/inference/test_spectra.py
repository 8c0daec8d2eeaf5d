"""The camera's covariance, the spectra and their fit, against quadrature and plain algebra."""

import filming
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize

from tembm.estimation.windows import Pieces
from tembm.inference.camera.settings import Camera, noise_covariance
from tembm.inference.camera.spectra import find_modes, measure_spectra
from tembm.inference.camera.spectrum_fit import Direction, first_guess, hurst_scores, solve
from tembm.inference.camera.variation import Constant, steadiness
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
    vectors, average, filters = find_modes(seen, drift)
    summing = np.tri(30, 29, k=-1)
    positions = summing @ motion_covariance(hurst, 29, 0.7) @ summing.T
    expected = np.diag(vectors.T @ positions @ vectors) @ average
    assert_allclose(filters @ blurred_msd(hurst, np.arange(1, 30), 0.7), expected, atol=1e-8)
    assert_allclose(vectors.T @ vectors, np.eye(seen.sum() - 1 - drift), atol=1e-10)
    assert not vectors[~seen].any()
    assert (abs(np.arange(30) @ vectors).max() < 1e-8) == drift


@given(st.lists(st.integers(5, 130), min_size=1, max_size=4))
def test_pieces_cover_every_point_once(lengths):
    paths = [np.random.default_rng(n).normal(size=n) for n in lengths]
    pieces = np.concatenate(list(Pieces(as_tracks(paths), 25)))
    assert_allclose(pieces[~np.isnan(pieces)], np.concatenate(paths))


@settings(max_examples=20)
@given(st.integers(0, 999))
def test_elimination_matches_dense_least_squares(seed):
    rng = np.random.default_rng(seed)
    owners = [np.arange(6), np.arange(6) // 3, np.zeros(6, dtype=int)]
    directions = [Direction(rng.normal(size=(6, 4)), owner) for owner in owners]
    misfit = rng.normal(size=(6, 4))
    design = [(d.slope * (d.owner == k)[:, None]).ravel() for d in directions for k in set(d.owner)]
    expected = np.linalg.lstsq(np.transpose(design), misfit.ravel())[0]
    level, floor, hurst = solve(misfit, directions)
    assert_allclose([*level, *floor[::3], hurst[0]], expected, atol=1e-9)


def test_scoring_reaches_the_maximum_of_the_likelihood():
    spectra = spectra_of(filming.film(0.6, (2, 150, 3), noise=0.7, rng=1))

    def cost(values):
        hurst, floor, level = values[0], values[1:3], np.exp(values[3:])
        shape = spectra.filters[0] @ np.arange(1, 50) ** (2 * hurst)
        mean = level[:, None] * shape + floor[spectra.path, None]
        return np.sum(spectra.count * (np.log(mean) + spectra.power / mean)) / 2

    bounds = [(0.1, 0.9), (0.01, 2), (0.01, 2)] + [(-3, 3)] * 6
    best = optimize.minimize(cost, [0.5, 0.3, 0.3, *np.zeros(6)], bounds=bounds)
    start = first_guess(spectra, Camera(None, 0.0), 2)
    found = Constant(start).fit(start)
    assert_allclose([found.hurst[0], *found.floor], best.x[:3], atol=0.005)
    assert -found.log_likelihood.sum() == pytest.approx(best.fun, abs=0.02)


@pytest.mark.parametrize("noise", [0.1, 1.5])
def test_scores_have_mean_zero_and_their_information_as_variance(noise):
    x = filming.film(0.5, (1000, 100, 2), noise=noise, rng=2)
    start = first_guess(spectra_of(x), Camera(np.full(1000, noise), 0.0), 1000)
    fitted = Constant(start).fit(start)
    score, information = hurst_scores(fitted, own_floor=True)
    assert abs(score.sum()) < 3 * np.sqrt(information.sum())
    assert np.mean(score**2) == pytest.approx(information.mean(), rel=0.15)


def test_steadiness_flags_a_change_of_speed_and_few_other_pieces():
    steps = np.random.default_rng(3).normal(size=(500, 50, 2))
    assert 0.02 < np.mean(steadiness(steps.cumsum(axis=1)) < 1) < 0.2
    steps[:, 35:] *= np.sqrt(10)
    assert np.mean(steadiness(steps.cumsum(axis=1)) < 1) > 0.95
