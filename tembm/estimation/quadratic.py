"""Noisy but nearly unbiased estimates of the exponent in short windows.

Take the steps of a short patch, subtract their mean, and scale them to a vector z of length one.
For FBM, the matrix S(H) = E[z z'] is known. The estimate z'Az has the mean sum(A * S(H)), which
is linear in A, so asking that it equal H on a grid of exponents is a problem of least squares.
The method is this project's own; the chapter "Fitting the model" explains it.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tembm.estimation.likelihood import ROUNDING
from tembm.model.steps import motion_covariance

# These were chosen for a small bias on FBM and on the paper's two cases.
PATCH = 10  # steps; a window's estimate is the mean over the patches inside it
EXPONENTS = np.linspace(0.05, 0.9, 18)  # where the estimate is asked to be right on average
RIDGE = 1e-5  # without it, the last 0.005 of bias would cost several times the variance
CORNER_HURST = 0.75  # the smooth part of TeMBM turns its sharpest corners at a high exponent,
CORNER_SIZE = 5  # where the velocity changes by about this many steps


def quadratic_hurst(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an estimate of H and a weight for each window, both of shape (count,).

    `segments` holds positions, (count, window, dims), with ``window > PATCH`` and NaN at gaps.
    The scale, origin and constant velocity of a coordinate have no effect. The bias is under 0.01
    for H from 0.05 to 0.85, and single estimates often fall outside (0, 1).

    A patch with a gap or without motion is left out. A window with no other has the estimate NaN
    and the weight 0. Patches overlap, so the precision of a window grows only about as the square
    root of their number, which is the weight.
    """
    z, usable = centred_patches(segments)
    size = np.abs(z).max(axis=-1)
    z[~usable], size[~usable] = 1, 1  # any finite values will do
    z /= size[..., None]  # so that the squares can neither overflow nor underflow
    h = np.vecdot(z @ quadratic_form(), z) / np.vecdot(z, z)

    patches = usable.sum(axis=(1, 2))
    total = np.sum(h, axis=(1, 2), where=usable)
    return total / np.where(patches > 0, patches, np.nan), np.sqrt(patches)


def centred_patches(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each patch's steps less their mean, and whether the patch moves and has no gap.

    The shapes are (count, patches, dims, PATCH) and (count, patches, dims).
    """
    steps = sliding_window_view(np.diff(segments, axis=1), PATCH, axis=1)
    centred = steps - steps.mean(axis=-1, keepdims=True)
    farthest = np.fmax.reduce(np.abs(segments), axis=1, keepdims=True)
    return centred, np.abs(centred).max(axis=-1) > ROUNDING * farthest  # false for NaN too


@cache
def quadratic_form() -> np.ndarray:
    """Return a matrix A with small entries, (PATCH, PATCH), for which E[z'Az] is close to H."""
    products = np.array([expected_products(motion_covariance(h, PATCH, 0)) for h in EXPONENTS])
    middle = products.mean(axis=0)
    # One condition a row: the estimate rises as H does, and a corner adds nothing to it.
    conditions = np.vstack([products - middle, _effect_of_a_corner()])
    targets = np.append(EXPONENTS - EXPONENTS.mean(), 0)
    gram = conditions @ conditions.T + RIDGE * np.eye(len(conditions))
    form = conditions.T @ np.linalg.solve(gram, targets)
    offset = EXPONENTS.mean() - middle @ form  # z'z = 1, so a multiple of I adds a constant
    return form.reshape(PATCH, PATCH) + offset * np.eye(PATCH)


def expected_products(covariance: np.ndarray) -> np.ndarray:
    """Return E[z z'], flattened, for Gaussian steps with this covariance.

    Along the principal axes of the centred steps, with variances v, the matrix is diagonal. Since
    1 / r^2 is the integral of exp(-u r^2) over u > 0, a Gaussian average under that integral gives

        E[z_i^2] = integral of u v_i / (1 + 2 u v_i) / sqrt(prod_j (1 + 2 u v_j)) over log u.
    """
    centring = np.eye(PATCH) - 1 / PATCH
    variances, axes = np.linalg.eigh(centring @ covariance @ centring)
    spacing = 0.25  # the integrand is smooth and dies at both ends, so a plain sum is accurate
    u = np.exp(np.arange(-25, 10, spacing))
    uv = np.outer(u, variances.clip(0) / variances.mean())
    integrand = uv / (1 + 2 * uv) / np.sqrt(np.prod(1 + 2 * uv, axis=1, keepdims=True))
    squares = spacing * integrand.sum(axis=0)
    return ((axes * squares) @ axes.T).ravel()


def _effect_of_a_corner() -> np.ndarray:
    """Return how a sudden change of velocity moves E[z z'], on average over its place in a patch.

    The smooth part of a TeMBM path turns such a corner whenever the telegraph jumps.
    """
    plain = motion_covariance(CORNER_HURST, PATCH, 0)
    cornered = []
    for place in range(1, PATCH):
        after = np.arange(PATCH) >= place
        cornered.append(expected_products(plain + CORNER_SIZE**2 * np.outer(after, after)))
    return np.mean(cornered, axis=0) - expected_products(plain)
