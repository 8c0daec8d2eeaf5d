"""The observation model: what a camera makes of a moving particle.

A recorded position is the true one, averaged while the shutter is open, plus an independent error
(Savin and Doyle 2005; Berglund 2010). Successive steps of one coordinate are then Gaussian with
the covariance

    K * motion_covariance(H, exposure) + s^2 * noise_covariance(),

where K is the variance of a true step and s the standard deviation of the error. The chapter
"Seeing through the camera" derives it.
"""

import numbers
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Camera:
    """What is known of the instrument. None stands for a quantity that is still to be fitted."""

    noise: np.ndarray | None  # (size,), standard deviations in the unit of the positions
    exposure: float | None  # as a share of the time between two points that are kept
    full_frame: float = 1.0  # the longest exposure there can be: one over the stride

    @property
    def ideal(self) -> bool:
        """Whether it is known to add neither noise nor blur."""
        return self.noise is not None and not self.noise.any() and self.exposure == 0

    @property
    def complete(self) -> bool:
        """Whether nothing is left to fit."""
        return self.noise is not None and self.exposure is not None

    @property
    def known(self) -> tuple[np.ndarray, float]:
        """The noise and the exposure, once `measure_camera` has left nothing to fit."""
        return cast(tuple[np.ndarray, float], (self.noise, self.exposure))


def as_camera(noise: Any, exposure: Any, labels: pd.Index, stride: int = 1) -> Camera:
    """Check the arguments `noise` and `exposure` for the paths named by `labels`."""
    fitted = isinstance(noise, str) and noise == "fit"
    levels = None if fitted else _noise_levels(noise, labels)
    if exposure is None:
        return Camera(levels, None if fitted else 0.0, 1 / stride)
    if not isinstance(exposure, numbers.Real) or not 0 <= float(exposure) <= 1:
        raise ValueError(
            f"exposure is {exposure!r}; pass the share of a frame for which the shutter is open, "
            "from 0 to 1: the exposure time divided by the time between frames."
        )
    return Camera(levels, float(exposure) / stride, 1 / stride)


def noise_covariance(steps: int) -> np.ndarray:
    """Return what errors of variance 1 add: each enters two steps, with opposite signs."""
    return 2 * np.eye(steps) - np.eye(steps, k=1) - np.eye(steps, k=-1)


def _noise_levels(noise: Any, labels: pd.Index) -> np.ndarray:
    """Return one standard deviation for each path."""
    if isinstance(noise, dict | pd.Series):
        noise = [noise.get(label) for label in labels]
    levels = np.asarray(noise)
    usable = levels.dtype.kind in "iuf" and np.all(np.isfinite(levels) & (levels >= 0))
    if not usable or levels.shape not in ((), (len(labels),)):
        raise ValueError(
            "noise must be 'fit', or the standard deviation of the localisation error in the unit "
            f"of x: one finite number of at least 0, or one for each of the {len(labels)} paths, "
            "in their order or as a dict or Series by their labels."
        )
    return np.full(len(labels), levels, dtype=float)
