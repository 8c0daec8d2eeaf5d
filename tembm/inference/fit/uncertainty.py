"""The covariance of the measured moments, which weighs them in the misfit."""

import numpy as np
from scipy import stats

from tembm._grouping import sums_by
from tembm.inference.camera.settings import Camera
from tembm.inference.fit.moments import Term, mean_products, sum_products
from tembm.inference.fit.window_table import WindowTable
from tembm.model.telegraph import SmoothedTelegraph

SIMULATED_WINDOWS = 200_000
FEWEST_ROWS, MOST_ROWS = 500, 4000  # simulated
LEAST_ERROR_SHARE = 0.1  # of the estimates' variance is taken to be error, whatever the model says


def sampling_covariance(
    table: WindowTable, terms: list[Term], model: SmoothedTelegraph | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate the terms' weighted means; return their covariance and their expected values.

    Each simulated row has the length and gaps of a row of the data, an exponent from `model`, and
    Gaussian errors that bring its scatter up to that of the data. None stands for a constant H.
    """
    count = int(np.clip(SIMULATED_WINDOWS // table.width, FEWEST_ROWS, MOST_ROWS))
    chance = np.nansum(table.weight, axis=1) / np.nansum(table.weight)
    rows = rng.choice(len(chance), count, p=chance)  # heavy rows matter most, so draw them often
    weight = table.weight[rows]

    signal = np.zeros(weight.shape)
    if model is not None:  # two points stand for a window's mean, as in the predictions
        halves = model.sample(2 * table.width, dt=0.5, size=count, rng=rng) - model.mean()
        signal = (halves[:, ::2] + halves[:, 1::2]) / 2
    signal_variance = np.mean(signal**2)

    # An estimate of weight w has errors of variance error_variance / w, more where H is higher.
    used = table.weight > 0
    scatter = np.mean((table.weight * table.y**2)[used])
    error_variance = scatter - table.weight[used].mean() * signal_variance
    error_variance = max(error_variance, LEAST_ERROR_SHARE * scatter)
    growth = (1 + signal) / np.sqrt(1 + signal_variance)  # a rough rule, not derived
    weighted_errors = rng.normal(size=weight.shape) * growth * np.sqrt(error_variance * weight)

    means, excess = mean_products(weight * signal + weighted_errors, weight, terms)
    # Rows are independent, so the covariance is a sum over them of what each adds to the means.
    contributions = excess / sum_products(table.weight, terms).sum(axis=0)
    contributions /= np.sqrt(count * chance[rows, None])  # undoes the uneven draw
    return contributions.T @ contributions, means


def bias_covariance(
    camera: Camera, swamped: float, terms: list[Term], means: np.ndarray
) -> np.ndarray:
    """Return what the bias of the window estimates adds to the covariance, however many there are.

    `camera` is what the user knows of it, and `means` holds the terms' expected values. The sizes
    are standard deviations, as seen in the cases of benchmarks/fitting.py. They grow with the share
    of the time that is `swamped`.
    """
    # Of all the estimates together; of their variation, as a share; and of each product on its own.
    level, spread, distortion = 0.004, 0.02, 0.0
    if not camera.ideal:
        level = 0.01 + 0.05 * swamped
        spread = 0.04 + 0.2 * swamped
        distortion = 0.01 + 0.2 * swamped
    factors = np.array([len(term.offsets) for term in terms])
    stretch = factors * means  # a product of k factors feels a change of scale k times over
    shifts = [level * (factors == 1), spread * stretch, *np.diag(distortion * stretch)]
    if camera.noise is None:  # a fitted noise takes up some of the variance between paths
        shifts.append(0.003 * (factors == 2))
    return np.transpose(shifts) @ shifts


def design_effect(table: WindowTable, terms: list[Term], groups: np.ndarray) -> float:
    """Return the factor by which sharing within `groups`, one for each path, raises the variances.

    It compares the squared sums of the groups with those of their paths, for the mean and on
    average over the products, and takes the larger ratio. Few groups measure it badly, so it is
    raised as Student's t is over the normal law, up to where each group counts as one path.
    """
    _, contributions = mean_products(table.weight * table.y, table.weight, terms)
    totals = sum_products(table.weight, terms)
    group = groups[table.path]

    def ratio(values: np.ndarray) -> np.ndarray:
        return _squared_sums(values, group) / _squared_sums(values, table.path)

    most = float(ratio(totals[:, :1])[0])  # as if the paths of a group were copies
    count = len(np.unique(group))
    if count == 1 or count == len(np.unique(table.path)):
        return most
    # A product that one path alone holds adds nothing to the error of its own mean.
    shared = _squared_sums(totals, table.path) < totals.sum(axis=0) ** 2 * (1 - 1e-9)
    ratios = ratio(contributions[:, shared])
    measured = max(ratios[0], ratios.mean()) * count / (count - 1)
    student_factor = (stats.t.ppf(0.975, count - 1) / stats.norm.ppf(0.975)) ** 2
    return float(np.clip(measured * student_factor, 1, most))


def _squared_sums(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Add up the rows of each label, and return the sum of the squares for each column."""
    return np.sum(sums_by(labels, values) ** 2, axis=0)
