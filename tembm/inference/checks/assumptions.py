"""The one set of checks, which `global_hurst`, `classify`, `reconstruct` and `fit` all run.

Each check is a function that returns the text of a warning, or None. It asks for a departure that
is both beyond chance and large enough to matter: ``errors=3`` means three standard errors, and the
constants above the function say how large. Unless a comment says otherwise, they were chosen so
that the faults of benchmarks/faults.py are named, and its clean ensembles are not. The chapters
"How to fool yourself" and "Other ways to be anomalous" show the checks at work.
"""

import warnings

from tembm._checks import DataWarning
from tembm.inference.checks import instrument, other_motion, self_similarity, shared_signal
from tembm.inference.checks.second_differences import SecondDifferences
from tembm.inference.observations import Observations

MANY_STRAYS = 0.001  # of the points; chance alone sets aside far fewer
DRIFT_POINTS = 200_000  # searched for drift; more would cost local_hurst many times its own work
SWAMPED = (
    "The data are mostly noise, so H cannot be measured. Pass a larger stride=, since motion "
    "grows with the lag and noise does not, or record at a lower frame rate. If x holds steps, "
    "pass their cumulative sum."
)
NOT_CONVERGED = (
    "The fit of the camera did not converge, so the noise, the exposure and H may be off. Pass "
    "exposure= and, if you have measured it, noise=."
)


def check_assumptions(data: Observations, *, drift: bool) -> list[str]:
    """Return the text of each warning that the data call for. `drift` is whether it is allowed."""
    differences, ideal = data.differences, data.given.ideal
    # If the data are not a path of roughly the right kind, the finer checks mean nothing.
    wrong_kind = self_similarity.looks_smooth(differences)
    wrong_kind = wrong_kind or self_similarity.looks_like_steps(differences, ideal)
    if data.measurement_if_any and data.measurement_if_any.swamped:
        wrong_kind = SWAMPED
    notes = [wrong_kind, other_motion.trapping(differences), instrument.pixel_grid(differences)]
    if not wrong_kind:
        notes += [*camera_notes(data), data.changing_noise, _scaling(data)]
        if not drift:
            notes.append(check_drift(data))
    notes.append(shared_signal.moving_together(data.correlation, differences.inflation))
    return [note for note in notes if note]


def check_drift(data: Observations) -> str | None:
    """Return the warning that the paths drift, if they do."""
    tracks = data.tracks.head(DRIFT_POINTS)
    differences = SecondDifferences(tracks, data.groups)
    return other_motion.constant_velocity(tracks, differences, data.fitted_hurst)


def camera_notes(data: Observations) -> list[str]:
    """Return the warnings about the measurement of the camera itself."""
    notes = []
    share = len(data.strays) / data.recorded.points.sum()
    if share > MANY_STRAYS:
        notes.append(
            f"{len(data.strays):,} stray positions ({share:.1%}) were set aside as wrong links: "
            "each jumps far away and straight back. Check the linking, since a wrong link that "
            "does not return is kept."
        )
    if not data.given.complete and not data.measurement.best.fit.converged:
        notes.append(NOT_CONVERGED)
    return notes


def warn(data: Observations, notes: list[str]) -> tuple[str, ...]:
    """Issue each note as a `DataWarning`, from the line that called the analysis.

    Returns all the warnings that a result keeps: those about the input, and these.
    """
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    return *data.recorded.notes, *notes


def _scaling(data: Observations) -> str | None:
    """Return the first reason why no FBM suits the data: other motion comes before the camera."""
    differences = data.differences
    other = other_motion.directed_runs(differences)
    other = other or self_similarity.model_misfit(differences, data.camera, data.fitted_hurst)
    if other or not data.given.ideal:
        return other
    return (
        self_similarity.mostly_noise(differences)
        or self_similarity.lag_dependence(differences)
        or instrument.slow_reads_rough(differences)
        or instrument.fading_differences(differences)
    )
