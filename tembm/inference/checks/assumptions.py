"""Signs that data break the assumptions of `classify` and `fit`.

Each warning is one function, which returns its text or None. A warning needs a departure that is
both beyond chance and large enough to matter, and the constants above each function say how far
that is; ``errors=3`` asks for three standard errors. The thresholds were chosen by simulation, and
benchmarks/faults.py measures how often each warning fires.
The chapters "How to fool yourself" and "Other ways to be anomalous" show them at work.
"""

import numpy as np

from tembm.estimation.tracks import Tracks
from tembm.inference.camera.settings import Camera
from tembm.inference.checks.instrument import (
    fading_differences,
    growing_noise,
    pixel_grid,
    slight_variation,
    slow_reads_rough,
)
from tembm.inference.checks.other_motion import trapping, velocity_jumps
from tembm.inference.checks.second_differences import Bends
from tembm.inference.checks.self_similarity import (
    beyond_the_camera,
    lag_dependence,
    looks_like_steps,
    looks_smooth,
    mostly_noise,
)
from tembm.inference.checks.shared_signal import (
    correlation_between,
    moving_together,
    variance_inflation,
)


def check_assumptions(
    tracks: Tracks,
    groups: np.ndarray,
    *,
    camera: Camera,
    h_spread: float = 0.0,
    label: str | None = None,
    window: int | None = None,
) -> list[str]:
    """Return the text of each warning that the data call for.

    Parameters
    ----------
    tracks : Tracks
        The positions, after any stride.
    groups : ndarray, shape (size,)
        Each path's group, numbered from 0.
    camera : Camera
        As the user gave it. Unless it is ideal, what noise and blur explain draws no warning.
    h_spread : float
        The standard deviation of H along paths. An H that varies in time bends the scaling by
        itself, so this widens the tolerance of the warning about lags.
    label : {"FBM", "FBMRE", "MBM"}, optional
        The verdict, if there is one. Some warnings only offer another reason for a verdict.
    window : int, optional
        The window of that verdict, with which the warning about jumps repeats the test.
    """
    correlation = correlation_between(tracks, groups)
    inflation = variance_inflation(correlation, groups)
    bends = Bends(tracks, groups, inflation)
    together = moving_together(correlation, inflation)

    # If the data are not a path of roughly the right kind, the finer checks mean nothing.
    wrong_kind = looks_smooth(bends) or looks_like_steps(bends, camera)
    grid = pixel_grid(bends)
    rests = trapping(bends)
    if wrong_kind:
        return [note for note in (wrong_kind, rests, grid, together) if note]

    slow, growing = slow_reads_rough(bends), growing_noise(bends)
    if camera.ideal:  # these have one remedy, so the first that applies is enough
        scaling = (
            mostly_noise(bends)
            or lag_dependence(bends, label, h_spread)
            or slow
            or fading_differences(bends, label)
            or (None if growing else slight_variation(bends, label))
        )
    else:
        scaling = beyond_the_camera(bends)
    jumps = None
    if label == "MBM" and not slow:  # under noise, a burst of speed looks like a jump in velocity
        jumps = velocity_jumps(tracks, groups, bends, window)
    notes = rests, scaling, growing, grid, jumps, together
    return [note for note in notes if note]
