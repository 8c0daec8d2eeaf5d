"""Turn one call of a drawing function into an image for a web page."""

import base64
import html
import inspect
import io
from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

Draw = Callable[..., Any]


def render(draw: Draw, values: Mapping[str, Any]) -> Image.Image:
    """Call ``draw(**values)`` and return the pixels of its figure, leaving no figure open."""
    before = set(plt.get_fignums())
    try:
        with plt.ioff():
            figure = draw(**values)
        if not isinstance(figure, Figure):
            opened = set(plt.get_fignums()) - before
            if len(opened) != 1:
                raise ValueError(
                    f"The drawing function left {len(opened)} new figures open. Make exactly one, "
                    "with plt.subplots(), and do not call plt.show()."
                )
            figure = plt.figure(opened.pop())
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        size = canvas.get_width_height()
        return Image.frombytes("RGBA", size, bytes(canvas.buffer_rgba())).convert("RGB")
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)


def data_uri(image: Image.Image) -> str:
    """Encode `image` as lossless WebP."""
    buffer = io.BytesIO()
    image.save(buffer, "WEBP", lossless=True, quality=25, method=1)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()


def image_tag(draw: Draw, image: Image.Image) -> str:
    """Return an ``<img>`` whose alt text is the first paragraph of `draw`'s docstring."""
    summary = (inspect.getdoc(draw) or "A figure that the sliders change.").split("\n\n")[0]
    alt = html.escape(" ".join(summary.split()))
    return (
        f'<img src="{data_uri(image)}" alt="{alt}" width="{image.width}" height="{image.height}" '
        'style="width: 680px; max-width: 100%; height: auto">'
    )
