"""From the chance of a jump at each step to a list of sudden changes.

The data often leave no doubt that there was a jump, but some doubt about when. Its chance is then
spread over several steps, so we add the chances up over wider and wider stretches.
"""

import numpy as np
from scipy import ndimage

from tembm.inference.reconstruct.smoothing import Estimates

# These were tuned on a draw of the AnDi experiments that is not the one scored.
# Steps to each side, and the number of jumps that must be expected within them.
SEARCHES = ((1, 0.5), (2, 0.5), (4, 0.5), (8, 0.8), (16, 0.8), (32, 0.8), (64, 0.8))
NARROW = 4  # over a wider stretch, slight chances add up, so H must also be seen to change
SHORTEST_SEGMENT = 3  # steps; two changes closer than this cancel
LEAST_CHANGE, LEAST_RATIO = 0.1, 1.25  # of H, or else of the scale


def find_changes(path: Estimates) -> np.ndarray:
    """Return the index of the first point after each sudden change along one path."""
    unassigned = path.jump.copy()
    found = []
    for reach, needed in SEARCHES:
        if unassigned.sum() <= needed:
            break
        width = 2 * reach + 1
        expected = width * ndimage.uniform_filter1d(unassigned, width, mode="constant")
        candidates = np.flatnonzero(expected > needed)
        for centre in candidates[np.argsort(-expected[candidates], kind="stable")]:
            start, stop = max(centre - reach, 0), min(centre + reach + 1, len(unassigned))
            running = np.cumsum(unassigned[start:stop])
            if running[-1] > needed and (reach <= NARROW or _differ(path, start, stop - 1)):
                place = start + int(np.searchsorted(running, running[-1] / 2))
                found.append(place)
                _assign_jump(unassigned, place, width + 1)
    return _substantial(_without_short_segments(sorted(set(found)), len(unassigned)), path)


def _differ(path: Estimates, one: int, other: int) -> bool:
    """Tell whether H at each of two points lies outside the band at the other."""
    return not (
        path.low[one] <= path.h[other] <= path.high[one]
        or path.low[other] <= path.h[one] <= path.high[other]
    )


def _assign_jump(unassigned: np.ndarray, place: int, reach: int) -> None:
    """Take one jump's worth of chance out of `unassigned`, from `place` outwards."""
    near = np.arange(max(place - reach, 0), min(place + reach + 1, len(unassigned)))
    near = near[np.argsort(np.abs(near - place), kind="stable")]
    unassigned[near] = np.clip(np.cumsum(unassigned[near]) - 1, 0, unassigned[near])


def _without_short_segments(changes: list[int], length: int) -> list[int]:
    """Drop the changes on both sides of a stretch that is too short to be one."""
    kept: list[int] = []
    for place in changes:
        if kept and place - kept[-1] < SHORTEST_SEGMENT:
            kept.pop()
        elif SHORTEST_SEGMENT <= place <= length - SHORTEST_SEGMENT:
            kept.append(place)
    return kept


def _substantial(changes: list[int], path: Estimates) -> np.ndarray:
    """Drop the changes between stretches that are much alike, since a jump can land nearby."""
    edges = [*changes, len(path.h)]
    kept = [0]
    for place, stop in zip(edges[:-1], edges[1:], strict=True):
        sides = slice(kept[-1], place), slice(place, stop)
        h = [path.h[side].mean() for side in sides]
        scale = [path.scale[side].mean() for side in sides]
        if abs(h[0] - h[1]) > LEAST_CHANGE or max(scale) > LEAST_RATIO * min(scale):
            kept.append(place)
    return np.array(kept[1:], dtype=int)
