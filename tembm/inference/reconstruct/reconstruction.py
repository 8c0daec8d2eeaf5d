"""`reconstruct` and its result."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tembm._checks import DataWarning, whole_number
from tembm._summary import summary_html
from tembm.estimation.tracks import Tracks, count_within
from tembm.inference.camera.observation import measure_camera
from tembm.inference.camera.settings import as_camera
from tembm.inference.reconstruct.changes import find_changes
from tembm.inference.reconstruct.learning import learn
from tembm.inference.reconstruct.smoothing import Estimates, smooth
from tembm.inference.reconstruct.spikes import drop_strays, mend_spikes
from tembm.inference.reconstruct.states import States, as_steps
from tembm.readers.as_tracks import as_tracks
from tembm.simulation.parallel import blas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CELLS = 50_000_000  # paths times the longest path's points: 400 MB for each array
AT_REST = 0.005  # a lower H is mostly the state at rest
MOSTLY = 0.9  # the share of points at rest that earns a warning


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction:
    """The exponent and the scale at every point, as `reconstruct` returns them.

    A point carries the values of the step that ends at it. Gaps within a path are bridged, with
    wider bands. Arrays are NaN after a path's end, and for a path without a single step.

    Attributes
    ----------
    h, low, high : ndarray, shape (size, n)
        The posterior median of H, and its 95% band. A particle at rest has H = 0.
    scale : ndarray, shape (size, n)
        The standard deviation of a true step along one axis, over `stride` frames and in the unit
        of x. For Brownian motion it is ``sqrt(2 D stride dt)``.
    outliers : ndarray of bool, shape (size, n)
        The steps that were taken for outliers, and so had little or no say.
    labels : pandas.Index
        The name of each path: its particle, its column or its row number.
    noise : ndarray, shape (size,)
        The localisation error of each path, as given or fitted.
    exposure : float
        The share of a frame for which the shutter was open, as given or fitted.
    stride : int
        As passed to `reconstruct`.
    """

    h: np.ndarray
    low: np.ndarray
    high: np.ndarray
    scale: np.ndarray
    outliers: np.ndarray
    labels: pd.Index
    noise: np.ndarray
    exposure: float
    stride: int
    _tracks: Tracks
    _changes: list[np.ndarray]  # for each path, the first point of every stretch but the first

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each point given: particle, frame, h, low, high and scale.

        Frames are numbered as in the input, and lost frames have no row, so the table merges with
        the input on particle and frame.
        """
        tracks = self._tracks
        given = ~np.isnan(tracks.x).all(axis=1)
        path = np.repeat(np.arange(len(self.labels)), tracks.lengths)[given]
        point = count_within(tracks.lengths)[given]
        table = {"particle": self._names(path), "frame": tracks.first_frames[path] + point}
        for name in ("h", "low", "high", "scale"):
            table[name] = getattr(self, name)[path, point]
        return pd.DataFrame(table)

    def segments(self) -> pd.DataFrame:
        """Return the stretches between sudden changes of H or of the scale.

        The columns are particle, start, stop, h and scale. A stretch holds the frames with
        ``start <= frame < stop``, numbered as in the input, and h and scale are its medians. A
        gradual change does not end a stretch, and nor does a blip of one or two steps.
        """
        rows = []
        for path, changes in enumerate(self._changes):
            if np.isnan(self.h[path, 0]):
                continue
            edges = [0, *changes, self._tracks.lengths[path]]
            frame = self._tracks.first_frames[path]
            for start, stop in zip(edges[:-1], edges[1:], strict=True):
                h = np.median(self.h[path, start:stop])
                scale = np.median(self.scale[path, start:stop])
                rows.append((path, frame + start, frame + stop, h, scale))
        table = pd.DataFrame(rows, columns=["particle", "start", "stop", "h", "scale"])
        return table.assign(particle=self._names(table["particle"].to_numpy()))

    def plot(self, ax: "Axes | None" = None, *, path: int = 0, **style: Any) -> "Axes":
        """Draw H(t) of row `path` in its band. `style`, such as color= or label=, sets the line."""
        from tembm.display.along_path import plot_band

        points = self._points(path)
        frames = self._tracks.first_frames[path] + points
        h, low, high = self.h[path, points], self.low[path, points], self.high[path, points]
        return plot_band(ax, frames, h, low, high, style)

    def plot_track(self, ax: "Axes | None" = None, *, path: int = 0, **style: Any) -> "Axes":
        """Draw row `path` coloured by H: y against x, or for one coordinate x against the frame.

        `style`, such as cmap=, clim= or linewidth=, sets the line; colorbar=False omits the key.
        """
        from tembm.display.along_path import plot_coloured

        points = self._points(path)
        frames = self._tracks.first_frames[path] + points
        x = self._tracks.x[self._tracks.starts[path] + points]
        return plot_coloured(ax, frames, x, self.h[path, points], style)

    def __repr__(self) -> str:
        headline, *lines = self._summary()
        return "\n  ".join([headline, *lines])

    def _repr_html_(self) -> str:
        headline, *lines = self._summary()
        return summary_html(headline, [" ".join(lines)])

    def _summary(self) -> list[str]:
        known = ~np.isnan(self.h)
        least, median, most = np.quantile(self.h[known], [0.05, 0.5, 0.95])
        width = np.median(self.high[known] - self.low[known])
        changes = sum(len(changes) for changes in self._changes)
        lines = [
            f"H(t) along {_count(len(self.h), 'path')}, at {_count(known.sum(), 'point')}",
            f"The median is {median:.2f}, and 90% of points have {least:.2f} to {most:.2f}.",
            f"The 95% band is typically {width:.2f} wide.",
            f"Found {_count(changes, 'sudden change')} and "
            f"{_count(self.outliers.sum(), 'outlying step')}.",
        ]
        if (resting := np.mean(self.h[known] < AT_REST)) >= 0.01:
            lines.append(f"At {resting:.0%} of points nothing moves, and H is given as 0.")
        if self.noise.any() or self.exposure:
            noise = np.median(self.noise)
            lines.append(f"The median noise is {noise:.3g}, and the exposure {self.exposure:.2f}.")
        if empty := int(np.sum(~known[:, 0])):
            lines.append(f"No estimate for {_count(empty, 'path')} without two successive points.")
        return lines

    def _names(self, paths: np.ndarray) -> pd.Index:
        return self.labels.to_flat_index()[paths]

    def _points(self, path: int) -> np.ndarray:
        if not isinstance(path, int | np.integer) or not -len(self.h) <= path < len(self.h):
            raise ValueError(
                f"path is {path!r}; pass a row from 0 to {len(self.h) - 1}. The row of a named "
                "particle is labels.get_loc(name)."
            )
        return np.arange(self._tracks.lengths[path])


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

    The pair (H, scale) is a hidden Markov chain on a grid, which stays, creeps or jumps, and each
    step is that of FBM seen through a camera. The forward-backward algorithm (Rabiner 1989) gives
    ``P(state at t | path) ~ P(state, steps up to t) P(later steps | state)``. How often the state
    moves, and where to, is learnt from all the paths together, so pass paths of one kind in one
    call. The chapter "Following the exponent" derives the method.

    Parameters
    ----------
    x : array, list, Series, DataFrame or Paths
        Positions, in any form that `tamsd` takes; NaN marks a gap. Coordinates share their H and
        scale. The number of paths times the length of the longest is 50 million at most.
    noise : float, array, dict, Series or "fit"
        The standard deviation of the localisation error, in the unit of x: one for all paths, or
        one for each. ``"fit"`` estimates it for each path, at a cost in precision that the bands
        leave out. Noise that is not declared reads as a low H wherever the particle is slow.
    exposure : float, optional
        The share of a frame for which the shutter is open, from 0 to 1. If left out, it is
        estimated under ``noise="fit"``, and is 0 otherwise.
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
        If nine points in ten show no motion.

    Examples
    --------
    >>> import numpy as np, tembm
    >>> rough, smooth = (np.diff(tembm.simulate(h, 151, rng=0).x[0]) for h in (0.2, 0.8))
    >>> found = tembm.reconstruct(np.cumsum([*rough, *smooth]))
    >>> found.h.shape, bool(found.h[0, 50] < 0.35), bool(found.h[0, 250] > 0.65)
    ((1, 300), True, True)
    """
    tracks = as_tracks(x)
    stride = whole_number("stride", stride)
    size, n = len(tracks.lengths), int(tracks.lengths.max())
    if size * n > MAX_CELLS:
        raise ValueError(
            f"{size:,} paths x {n:,} points is over the limit of {MAX_CELLS:,}; pass the long "
            "paths and the short ones in separate calls, or fewer paths at a time."
        )
    rng = np.random.default_rng(rng)
    camera = as_camera(noise, exposure, tracks.labels, stride)
    cleaned, spikes = drop_strays(tracks) if stride == 1 else mend_spikes(tracks)
    thinned = cleaned.thinned(stride)
    levels, blur = measure_camera(thinned, camera, bool(drift)).known

    states = States(as_steps(thinned, levels, blur, bool(drift)))
    with blas().limit(limits=1):  # threads slow such small products down, and alter the rounding
        estimates = smooth(states, learn(states, rng))

    if np.mean(estimates.h < AT_REST) > MOSTLY:
        warnings.warn(
            "Almost no motion can be seen, so H reads 0. Check that noise is a standard deviation "
            "in the unit of x. If the particles are slow, or their positions are rounded, pass a "
            "larger stride.",
            DataWarning,
            stacklevel=2,
        )

    h, low, high, scale = np.full((4, size, n), np.nan)
    outliers = np.zeros((size, n), dtype=bool)
    outliers[np.arange(n) < tracks.lengths[:, None]] = spikes
    changes = [np.zeros(0, dtype=int)] * size
    for path, (start, length) in enumerate(zip(thinned.starts, thinned.lengths, strict=True)):
        rows = slice(start, start + length)
        if not states.steps.run[rows].any():
            continue
        found = Estimates(*(values[rows] for values in estimates))
        points = np.arange(tracks.lengths[path])
        spanning = -(-points // stride)  # the thinned step in which each point lies
        step = np.minimum(spanning, length - 1)
        h[path, points] = found.h[step]
        low[path, points] = found.low[step]
        high[path, points] = found.high[step]
        scale[path, points] = found.scale[step]
        outliers[path, points] |= (found.outlier[step] > 0.5) & (spanning < length)
        changes[path] = (find_changes(found) - 1) * stride + 1
    return Reconstruction(
        h=h,
        low=low,
        high=high,
        scale=scale * states.steps.unit,
        outliers=outliers,
        labels=tracks.labels,
        noise=levels,
        exposure=blur * stride,
        stride=stride,
        _tracks=tracks,
        _changes=changes,
    )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
