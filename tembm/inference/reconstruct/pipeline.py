"""`reconstruct`: from tracks to H at every point."""

from typing import Any

import numpy as np

from tembm.estimation.tracks import Tracks
from tembm.inference.camera.outliers import drop_strays, replace_spikes
from tembm.inference.checks.assumptions import check_assumptions, warn
from tembm.inference.observations import Observations, observe
from tembm.inference.reconstruct.changes import find_changes
from tembm.inference.reconstruct.learning import learn
from tembm.inference.reconstruct.reconstruction import AT_REST, Reconstruction
from tembm.inference.reconstruct.smoothing import Estimates, smooth
from tembm.inference.reconstruct.states import States, as_steps
from tembm.inference.standard_error import widen
from tembm.simulation.parallel import blas

MOSTLY = 0.9  # the share of points at rest that earns a warning
NO_MOTION = (
    "Almost no motion can be seen, so H reads 0. Check that noise is a standard deviation in the "
    "unit of x. If the particles are slow, or their positions are rounded, pass a larger stride=."
)


def reconstruct(
    x: Any,
    *,
    noise: Any = 0,
    exposure: float | None = None,
    drift: bool = False,
    stride: int = 1,
    rng: Any = 0,
) -> Reconstruction:
    """Infer the Hurst exponent and the size of the steps at every point of each path.

    The pair (H, scale) is a hidden Markov chain on a grid, which stays, moves a little or jumps.
    Each step is that of FBM seen through a camera. The forward-backward algorithm (Rabiner 1989)
    gives ``P(state at t | path) ~ P(state, steps up to t) P(later steps | state)``. How often the
    state moves, and where to, is learnt from all the paths together, so pass paths of one kind in
    one call. The chapter "Following the exponent" derives the method.

    Parameters
    ----------
    x : array, list, Series, DataFrame or Paths
        Positions, in any form that `tamsd` takes; NaN marks a gap. Coordinates share their H and
        scale.
    noise, exposure : optional
        The camera, as for `classify`. The bands include the uncertainty of what is fitted. Noise
        that is not declared reads as a low H wherever the particle is slow.
    drift : bool
        Allow an unknown velocity, which may change slowly. This costs precision, most at high H.
    stride : int
        Use every `stride`-th point, to measure H on a longer time scale. The result still has a
        value for each point. Steps that lie five standard deviations from their neighbours' median
        are replaced by it first, and are marked in the result's `outliers`.
    rng : optional
        A seed or generator, which picks the stretches that the rates are learnt from.

    Returns
    -------
    Reconstruction
        It describes the paths and tests nothing: ask `classify` whether H varies at all.

    Warns
    -----
    DataWarning
        Wherever `classify` would, if the paths drift but `drift` is false, and if nine points in
        ten show no motion.

    Examples
    --------
    >>> import numpy as np, tembm
    >>> rough, smooth = (np.diff(tembm.simulate(h, 151, rng=0).x[0]) for h in (0.2, 0.8))
    >>> found = tembm.reconstruct(np.cumsum([*rough, *smooth]))
    >>> found.h.shape, bool(found.h[0, 50] < 0.35), bool(found.h[0, 250] > 0.65)
    ((1, 300), True, True)
    """
    data = observe(x, noise, exposure, stride)
    thinned, spikes = _without_outliers(data)
    tracks, rows = thinned.without_long_gaps()
    states = States(as_steps(tracks, *data.camera.known, drift))
    with blas().limit(limits=1):  # threads slow such small products down, and alter the rounding
        found = smooth(states, learn(states, np.random.default_rng(rng)))

    notes = check_assumptions(data, drift=drift)
    if np.mean(found.h < AT_REST) > MOSTLY:
        notes.append(NO_MOTION)

    changes = {}
    for path, (start, length) in enumerate(zip(tracks.starts, tracks.lengths, strict=True)):
        own = slice(start, start + length)
        if states.steps.run[own].any():
            changes[path] = start + find_changes(Estimates(*(values[own] for values in found)))
    low, high = widen(found.h, found.low, found.high, data.camera_error)
    return Reconstruction(
        labels=tracks.labels,
        noise=data.noise,
        exposure=data.exposure,
        stride=stride,
        warnings=warn(data, notes),
        _data=data,
        _estimates=found._replace(low=low, high=high, scale=found.scale * states.steps.unit),
        _rows=rows,
        _changes=changes,
        _spikes=spikes,
    )


def _without_outliers(data: Observations) -> tuple[Tracks, np.ndarray]:
    """Return the tracks after the stride, and the recorded rows at which a rejected step ends.

    The model has a stage for outliers, but strays and the spikes of a thinned path get past it.
    """
    if data.stride > 1:
        tracks, spikes = replace_spikes(data.recorded)
        return tracks.thinned(data.stride), spikes
    tracks, strays = drop_strays(data.recorded) if data.given.ideal else (data.tracks, data.strays)
    return tracks, np.append(strays, strays + 1)
