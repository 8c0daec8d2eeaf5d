"""The playground for a page with no kernel: its controls, and the noise that its script needs.

A path is a route across a landscape B(t, H). The package computes a few landscapes here, each at a
few exponents, and ``book/_static/telegraph.js`` interpolates between those.
"""

import base64
import html
import json
from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets
import numpy as np
from IPython.display import HTML

import tembm
from sitekernel.static import frame
from tembm.display.frames import Draw, image_tag

POINTS, DT = 1001, 0.01
LANDSCAPES = 8  # of 53 kB each
NODES = 20  # exponents in each; the error is then about that of rounding to 16 bits


def landscape(seed: int, exponents: np.ndarray) -> dict[str, Any]:
    """Return B(t, H) for one noise, a row for each exponent, as 16-bit integers and their unit."""
    heights = np.vstack(
        [tembm.simulate(h, n=POINTS, dt=DT, method="spectral", rng=seed).x for h in exponents]
    )
    unit = np.abs(heights).max() / np.iinfo(np.int16).max
    rounded = np.round(heights / unit).astype("<i2")
    return {"unit": unit, "heights": base64.b64encode(rounded.tobytes()).decode()}


def control(name: str, slider: Any) -> str:
    """Return a slider with the range of its live counterpart, and a play button."""
    title = html.escape(slider.description)
    scale = "log" if isinstance(slider, ipywidgets.FloatLogSlider) else "linear"
    return (
        f'<label><span>{title}</span><input type="range" name="{name}" data-scale="{scale}" '
        f'min="{slider.min}" max="{slider.max}" step="{slider.step}" aria-label="{title}" '
        f'autocomplete="off" disabled><output aria-hidden="true">{slider.value:g}</output></label>'
        f'<button class="tembm-play" aria-label="Play {title}" aria-pressed="false" disabled>'
        "</button>"
    )


def as_html(draw: Draw, sliders: Mapping[str, Any], presets: Mapping[str, Sequence[float]]) -> HTML:
    """Return the playground. Without its script, as in the PDF, it shows the picture of `draw`."""
    start = {name: slider.value for name, slider in sliders.items()}
    low, high = sliders["h1"].min, sliders["h2"].max
    exponents = low + (high - low) * (np.polynomial.chebyshev.chebpts2(NODES) + 1) / 2
    data = {
        "start": start,
        "presets": {name: dict(zip(sliders, row, strict=True)) for name, row in presets.items()},
        "points": POINTS,
        "dt": DT,
        "exponents": exponents.tolist(),
        "landscapes": [landscape(seed, exponents) for seed in range(LANDSCAPES)],
    }
    buttons = "".join(
        f'<button data-preset="{name}" disabled>{name}</button>'
        for name in map(html.escape, presets)
    )
    controls = "".join(control(name, slider) for name, slider in sliders.items())
    return HTML(
        '<div class="tembm-playground">'
        f'<div class="presets" role="group" aria-label="Presets">{buttons}'
        '<button class="new-path" disabled>New path</button></div>'
        f'<div class="tembm-controls">{controls}</div><p class="notice" role="status"></p>'
        f'<div class="panels">{image_tag(draw, frame(draw, start))}</div>'
        "<noscript><p>The sliders need JavaScript. This is their first setting.</p></noscript>"
        f'<script type="application/json">{json.dumps(data)}</script></div>'
    )
