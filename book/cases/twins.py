import numpy as np
import pandas as pd
from scipy import ndimage, optimize

import tembm

CAMERAS = [{}, {"wander": True}, {"blur": True}, {"wander": True, "blur": True}]


def twin(tracks, hurst, share, rng, bursts=False, wander=False, blur=False):
    """Simulate tracks with one exponent, and the step sizes of the measured ones.

    Noise makes up `share` of each track's typical squared step.
    """
    n, particle = len(tracks), tracks["particle"]
    squared = (tracks.groupby("particle")[["x", "y"]].diff() ** 2).mean(axis=1)
    nearby = squared.groupby(particle).rolling(25, center=True, min_periods=1)
    measured = nearby.mean().droplevel(0)

    # Noise of variance s² adds 2s² to a squared step, and the rest is motion.
    variance = share * measured.groupby(particle).transform("median").to_numpy() / 2
    if wander:  # the noise changes by about 30%, over some 50 frames
        slow = np.sqrt(50) * ndimage.uniform_filter1d(rng.normal(size=n), 50)
        variance = variance * np.exp(0.6 * slow) / np.exp(0.6 * slow).mean()
    scale = np.maximum(measured.to_numpy() - 2 * variance, 0)
    if bursts:  # steps four times larger, in 3% of the blocks of five frames
        boost = np.where(rng.random(n) < 0.03, 4**2, 1)[np.arange(n) // 5]
        scale = scale * boost / boost.mean()

    looks = 4 if blur else 1  # the positions that are averaged in each frame
    fbm = tembm.simulate(hurst, n=looks * (n + 1), size=2, rng=rng).x
    steps = np.diff(fbm.reshape(2, n + 1, looks).mean(axis=2))
    motion = np.cumsum(np.sqrt(scale) * steps / steps.std(), axis=1)
    x, y = motion + np.sqrt(variance) * rng.normal(size=(2, n))
    frame = tracks.groupby("particle").cumcount()
    return pd.DataFrame({"particle": particle, "frame": frame, "x": x, "y": y})


def exponent_by_speed(tracks, edges=(0, 0.25, 0.5, 0.7, 0.85, 0.95, 1)):
    """Sort pieces of 50 points by speed. Return each class's step and exponent."""
    lags = np.array([1, 2, 4, 8, 16])
    piece = (tracks.groupby("particle").cumcount() % 50 == 0).cumsum()
    pieces = tracks.assign(particle=piece)[piece.map(piece.value_counts()) == 50]
    msd = pd.DataFrame(tembm.tamsd(pieces, lags) / 2)  # of one coordinate
    classes = msd.groupby(pd.qcut(msd[0], edges, labels=False)).mean().to_numpy()

    def law(lag, hurst, share):
        return (1 - share) * lag ** (2 * hurst) + share

    def exponent(curve):
        limits = ([0, -5], [1, 1])  # blur can make the constant negative
        options = {"p0": [0.3, 0.3], "sigma": curve, "bounds": limits}
        best, _ = optimize.curve_fit(law, lags, curve, **options)
        return best[0]

    return np.sqrt(classes[:, 0]), np.array([exponent(m / m[0]) for m in classes])
