"""What every analysis starts from: the checked input, and the one measurement of its camera."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tembm._checks import whole_number
from tembm.estimation.tracks import Tracks
from tembm.inference.camera.measurement import Measurement, measure_camera
from tembm.inference.camera.outliers import drop_strays
from tembm.inference.camera.settings import Camera, as_camera
from tembm.inference.checks.instrument import changing_noise
from tembm.inference.checks.second_differences import SecondDifferences
from tembm.inference.checks.shared_signal import correlation_between
from tembm.readers.as_tracks import as_tracks


@dataclass(frozen=True, eq=False)
class Observations:
    """An ensemble, with what the caller says of it. The rest is computed once, on first use."""

    recorded: Tracks  # as given
    tracks: Tracks  # without strays, and after the stride
    strays: np.ndarray  # the rows of ``recorded.x`` that were set aside
    stride: int
    given: Camera
    groups: np.ndarray  # (size,), numbered from 0; unless they were declared, each path is one
    declared_groups: np.ndarray | None  # the same, or None if they were not

    @cached_property
    def compact(self) -> Tracks:
        """The tracks with their long gaps shortened, for work that needs no exact times."""
        return self.tracks.without_long_gaps()[0]

    @cached_property
    def correlation(self) -> float:
        """The root mean square correlation between the groups."""
        return correlation_between(self.compact, self.groups)

    @cached_property
    def differences(self) -> SecondDifferences:
        """The second differences, on which the checks rest."""
        # H comes from squares, so each other group adds the square of the paths' correlation.
        inflation = 1 + self.groups.max() * self.correlation**2
        return SecondDifferences(self.compact, self.groups, inflation)

    @cached_property
    def changing_noise(self) -> str | None:
        """The warning that the noise changes along the paths, if it does."""
        return changing_noise(self.differences)

    @cached_property
    def measurement(self) -> Measurement:
        """The fit of the camera and the motion."""
        return measure_camera(self.compact, self.given, bool(self.changing_noise))

    @property
    def camera(self) -> Camera:
        """The camera as given, or as measured if the caller left part of it open."""
        return self.given if self.given.complete else self.measurement.camera

    @cached_property
    def measurement_if_any(self) -> Measurement | None:
        """The measurement, unless the camera is ideal, or is known and the paths allow no fit."""
        try:
            return None if self.given.ideal else self.measurement
        except ValueError:
            if self.given.complete:
                return None
            raise

    @property
    def fitted_hurst(self) -> float:
        """The mean of H in that fit, or NaN if there is none."""
        return self.measurement_if_any.mean.value if self.measurement_if_any else np.nan

    @property
    def camera_error(self) -> float:
        """By how much an H that takes `camera` as known may be off, as a standard deviation."""
        return 0.0 if self.given.complete else self.measurement.camera_error

    @property
    def noise(self) -> np.ndarray:
        """Each path's noise, as results report it."""
        return self.camera.known[0]

    @property
    def exposure(self) -> float:
        """The exposure as results report it: a share of a frame, whatever the stride."""
        return self.camera.known[1] * self.stride

    def describe_camera(self) -> list[str]:
        """Say in a few sentences what was allowed for; in none, if the camera is ideal."""
        if self.given.ideal:
            return []
        noise = f"{np.median(self.noise):.2g} ({'fitted' if self.given.noise is None else 'given'})"
        exposure = f"{self.exposure:.2f} ({'fitted' if self.given.exposure is None else 'given'})"
        lines = [f"Allowed for a median noise of {noise} and an exposure of {exposure}."]
        if self.given.exposure is None:
            lines.append(
                "Unless the speed varies, more blur with more noise fits as well: pass exposure= "
                "if you know it."
            )
        if len(self.strays):
            lines.append(f"Stray positions set aside: {len(self.strays):,}.")
        return lines


def observe(x: Any, noise: Any, exposure: Any, stride: int, groups: Any = None) -> Observations:
    """Check the arguments that the analyses share. Under noise or blur, set strays aside."""
    recorded, stride = as_tracks(x), whole_number("stride", stride)
    given = as_camera(noise, exposure, recorded.labels, stride)
    codes = group_codes(groups, recorded.labels)
    declared = None if groups is None else codes
    cleaned, strays = (recorded, np.zeros(0, int)) if given.ideal else drop_strays(recorded)
    return Observations(recorded, cleaned.thinned(stride), strays, stride, given, codes, declared)


def group_codes(groups: Any, labels: pd.Index) -> np.ndarray:
    """Number each path's group from 0; without `groups`, each path is a group of its own."""
    if groups is None:
        return np.arange(len(labels))
    # A longer Series is likely a column of the table, whose index counts rows and not paths.
    if isinstance(groups, dict) or (isinstance(groups, pd.Series) and len(groups) == len(labels)):
        groups = [groups.get(label) for label in labels]
    if np.ndim(groups) != 1 or len(groups) != len(labels) or pd.isna(pd.Series(groups)).any():
        raise ValueError(
            f"groups must name a group for each of the {len(labels)} paths; pass a sequence in "
            "the order of the paths, or a dict or Series with one entry for each path's label, "
            "such as table.groupby('particle')['cell'].first()."
        )
    return pd.factorize(pd.Series(groups))[0]
