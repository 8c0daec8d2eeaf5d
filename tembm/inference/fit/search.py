"""The search for the best model, and for all those that fit almost as well.

The models within MARGIN of the least chi-squared form the confidence region, which is narrow and
curved. The intervals are its extent. The search is differential evolution (Storn and Price 1997),
changed to explore the whole region as well as to find the minimum, which a library's optimiser does
not do. Its sizes were chosen so that the seed moves an interval's ends by a small part of its
width.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

MARGIN = stats.chi2.ppf(0.95, 1)  # a model this close to the least misfit is inside the intervals
# The effort of the search. The cases of benchmarks/fitting.py show that it is enough.
FIRST_POINTS = 2000
OFFSPRING = 500  # new points in each later round
FEWEST_PARENTS = 150  # the best points are kept up to this number, even outside the region
WEIGHT_OF_THE_BEST = 4  # the best point is a parent so many times as often as an interval's end


class Point(NamedTuple):
    """Coordinates in which the confidence region is nearly straight; numbers or arrays."""

    mean: Any
    std: Any
    log_time: Any  # of the correlation time, in windows
    upper_share: Any  # the share of the time that the telegraph spends on its upper level
    tau_share: Any  # tau's share of the correlation time


LOW = Point(mean=0.001, std=1e-4, log_time=-1, upper_share=0.01, tau_share=0.005)
HIGH = Point(mean=0.999, std=0.5, log_time=10, upper_share=0.99, tau_share=0.995)


def describe(points: np.ndarray, unit: float = 1.0) -> pd.DataFrame:
    """Return the summaries and parameters of `points`, (count, 5), if a window lasts `unit`."""
    mean, std, log_time, upper, tau_share = Point(*points.T)
    time = unit * np.exp(log_time)
    total_rate = 1 / (time * (1 - tau_share))
    gap = std / np.sqrt(upper * (1 - upper) * (1 - tau_share))  # between the levels
    h1, h2 = np.clip([mean - upper * gap, mean + (1 - upper) * gap], 0, 1).round(12)
    return pd.DataFrame(
        {
            "mean": mean,
            "std": std,
            "correlation_time": time,
            "h1": h1,
            "h2": h2,
            "rate12": upper * total_rate,
            "rate21": (1 - upper) * total_rate,
            "tau": tau_share * time,
        }
    )


def search(
    misfit: Callable[[np.ndarray], np.ndarray], mean: float, rounds: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Return the points found within MARGIN of the least misfit, best first, and that misfit."""
    points, misfits = np.empty((0, len(LOW))), np.empty(0)
    new = _first_points(mean, rng)
    for _ in range(rounds):
        new = _with_possible_levels(new)
        points, misfits = np.vstack([points, new]), np.append(misfits, misfit(new))
        inside = np.sum(misfits <= misfits.min() + MARGIN)
        kept = np.argsort(misfits)[: max(inside, FEWEST_PARENTS)]
        points, misfits = points[kept], misfits[kept]
        new = _offspring(points, rng)
    return points[:inside], float(misfits[0])


def find_intervals(points: np.ndarray, unit: float, varies: bool) -> dict[str, tuple[float, float]]:
    """Return each quantity's range over `points`, left open where they reach the search's edge."""
    models = describe(points, unit)
    low, high = models.min(), models.max()
    times, rates = ["correlation_time", "tau"], ["rate12", "rate21"]
    if not varies:  # whatever the search has found is noise
        low[["std", "h1", "h2", *times, *rates]] = 0
        high[["h1", "h2"]] = 1
        high[times + rates] = np.inf

    reaches_low = Point(*(points == LOW).any(axis=0))
    reaches_high = Point(*(points == HIGH).any(axis=0))
    if reaches_low.log_time:  # H may change as fast as one likes
        low[times], high[rates] = 0, np.inf
    if reaches_high.log_time:  # H may be frozen
        high[times], low[rates] = np.inf, 0
    if reaches_low.tau_share:  # the telegraph may not be smoothed at all
        low["tau"] = 0
    if reaches_high.tau_share:  # its jumps may be too fast to count
        high[rates] = np.inf
    return {name: (float(low[name]), float(high[name])) for name in models}


def _first_points(mean: float, rng: np.random.Generator) -> np.ndarray:
    """Scatter points everywhere, but near the measured mean and with a spread that it allows."""
    anywhere = Point(*rng.uniform(LOW, HIGH, (FIRST_POINTS, len(LOW))).T)
    room = min(mean, 1 - mean)
    points = anywhere._replace(
        mean=mean + (anywhere.mean - 0.5) * room / 2, std=2 * room * anywhere.std + LOW.std
    )
    return np.column_stack(points)


def _with_possible_levels(points: np.ndarray) -> np.ndarray:
    """Keep the levels between 0 and 1, and drop the points for which that cannot be done.

    A larger share for tau puts the levels further apart, so it is capped where one reaches an end.
    """
    point = Point(*points.T)
    upper = point.upper_share
    widest_gap = np.minimum(point.mean / upper, (1 - point.mean) / (1 - upper))
    cap = 1 - (point.std / widest_gap) ** 2 / (upper * (1 - upper))
    point = point._replace(tau_share=np.minimum(point.tau_share, cap))
    return np.column_stack(point)[point.tau_share >= LOW.tau_share]


def _offspring(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move parents by a share of the difference of two other points, which follows the region.

    Half the parents come from the elite: the best point, or one at an end of an interval.
    """
    models = describe(points).to_numpy()
    elite = [0] * WEIGHT_OF_THE_BEST + [*models.argmin(axis=0), *models.argmax(axis=0)]
    parent, plus, minus = rng.integers(len(points), size=(3, OFFSPRING))
    parent[: OFFSPRING // 2] = rng.choice(elite, OFFSPRING // 2)
    share = rng.random((OFFSPRING, 1)) ** 2  # mostly small, to refine, and sometimes large
    return np.clip(points[parent] + share * (points[plus] - points[minus]), LOW, HIGH)
