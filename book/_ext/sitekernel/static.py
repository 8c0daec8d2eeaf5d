"""`tembm.explore` for a page with no kernel: a few frames, drawn in advance.

``book/_static/sliders.js`` swaps and plays the frames.
"""

import html
import itertools
import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import ipywidgets
import numpy as np
from IPython.display import HTML
from PIL import Image

from tembm.display.frames import Draw, data_uri, image_tag, render
from tembm.display.sliders import check_sliders

MAX_FRAMES = 64
MAX_STOPS = {1: 16, 2: 7}  # of a range of numbers, by how many sliders the figure has
ROUND_STRIDES = [digit * 10**power for power in range(9) for digit in (1, 2, 5)]


class Stop(NamedTuple):
    """One position of a slider."""

    label: str
    value: Any


def stops(slider: Any, most: int = MAX_STOPS[1]) -> list[Stop]:
    """List a slider's options or, for a range of numbers, up to `most` round values.

    Its ends and its starting value are always among them, and each is one that it can take live.
    """
    if isinstance(slider, ipywidgets.SelectionSlider):
        options = slider.options.items() if isinstance(slider.options, Mapping) else slider.options
        pairs = [o if isinstance(o, tuple | list) and len(o) == 2 else (o, o) for o in options]
        return [Stop(str(label), value) for label, value in pairs]
    logarithmic = isinstance(slider, ipywidgets.FloatLogSlider)
    step = slider.step or (slider.max - slider.min) / 100
    grid = slider.min + step * np.arange(math.floor((slider.max - slider.min) / step + 1e-9) + 1)
    start = math.log(slider.value, slider.base) if logarithmic else slider.value
    for stride in ROUND_STRIDES:
        multiples = grid[np.floor(grid / step + 1e-9) % stride == 0]
        values = {start: slider.value}
        for place in [*grid[[0, -1]].tolist(), *multiples.tolist()]:
            # A stop almost on top of another would make a frame that shows nothing new.
            room = step * (1e-6 if place in grid[[0, -1]] else stride / 3)
            if all(abs(place - other) > room for other in values):
                values[place] = slider.base**place if logarithmic else round(place, 12)
        if len(values) <= most:
            break
    return [Stop(format(value, slider.readout_format), value) for value in sorted(values.values())]


def frame(draw: Draw, values: Mapping[str, Any]) -> Image.Image:
    """Return the picture for one setting, with a palette, which halves its size."""
    # Unlike the faster octree, this method leaves no bands in a heat map.
    return render(draw, values).quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def _control(title: str, grid: list[Stop], default: Any) -> str:
    at = [stop.value for stop in grid].index(default)
    labels = html.escape(json.dumps([stop.label for stop in grid]))
    title, shown = html.escape(title), html.escape(grid[at].label)
    # Disabled until the script takes over, so that no slider looks alive and does nothing.
    return (
        f'<label><span>{title}</span><input type="range" min="0" max="{len(grid) - 1}" '
        f'value="{at}" aria-label="{title}" aria-valuetext="{shown}" data-labels="{labels}" '
        f'autocomplete="off" disabled><output aria-hidden="true">{shown}</output></label>'
        f'<button class="tembm-play" aria-label="Play {title}" aria-pressed="false" disabled>'
        "</button>"
    )


def explore(draw: Draw, /, **sliders: Any) -> HTML:
    """Return the sliders, the default frame and all other frames as one piece of HTML."""
    check_sliders(sliders)
    defaults = [slider.value for slider in sliders.values()]
    grids = [stops(slider, MAX_STOPS.get(len(sliders), 4)) for slider in sliders.values()]
    if (count := math.prod(map(len, grids))) > MAX_FRAMES:
        raise ValueError(
            f"These sliders need {count} frames, and a page holds {MAX_FRAMES}; "
            "use fewer sliders or options."
        )
    frames, shown = [], ""
    for combination in itertools.product(*grids):
        values = [stop.value for stop in combination]
        image = frame(draw, dict(zip(sliders, values, strict=True)))
        frames.append(data_uri(image))
        if values == defaults:
            shown = image_tag(draw, image)
    controls = "".join(
        _control(slider.description or name, grid, slider.value)
        for (name, slider), grid in zip(sliders.items(), grids, strict=True)
    )
    return HTML(
        f'<div class="tembm-explore"><div class="tembm-controls">{controls}</div>{shown}'
        "<noscript><p>The sliders need JavaScript. This is their first setting.</p></noscript>"
        f'<script type="application/json">{json.dumps(frames)}</script></div>'
    )
