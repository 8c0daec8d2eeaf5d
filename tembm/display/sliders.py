"""A figure driven by sliders. The site has its own version, in ``book/_ext/sitekernel``."""

import html
from typing import Any

import ipywidgets

from tembm.display.frames import Draw, image_tag, render

_KINDS = (
    ipywidgets.IntSlider,
    ipywidgets.FloatSlider,
    ipywidgets.FloatLogSlider,
    ipywidgets.SelectionSlider,
)
_SWEEP_FRAMES = 20


def explore(draw: Draw, /, **sliders: Any) -> ipywidgets.VBox:
    """Redraw a figure whenever a slider moves.

    Parameters
    ----------
    draw : callable
        Takes one keyword argument for each slider and makes one matplotlib figure, without
        showing it. The first paragraph of its docstring becomes the picture's alt text.
    **sliders : IntSlider, FloatSlider, FloatLogSlider or SelectionSlider
        One or more ipywidgets sliders, named after the arguments of `draw`.

    Returns
    -------
    ipywidgets.VBox
        The sliders, each with a play button that sweeps it, above the picture. End a notebook
        cell with the call to show it.

    Examples
    --------
    >>> import ipywidgets, matplotlib.pyplot as plt, tembm
    >>> def draw(hurst):
    ...     "A path of fractional Brownian motion."
    ...     plt.plot(tembm.simulate(hurst, n=500, rng=0).x[0])
    >>> box = tembm.explore(draw, hurst=ipywidgets.FloatSlider(0.5, min=0.1, max=0.9))
    >>> box.children[0].description
    'hurst'
    """
    check_sliders(sliders)

    shown: dict[str, Any] = {}

    def picture() -> str:
        shown.update({name: slider.value for name, slider in sliders.items()})
        return image_tag(draw, render(draw, shown))

    view = ipywidgets.HTML(picture(), layout={"grid_area": "auto / 1 / auto / -1"})

    def redraw(_change: object) -> None:
        if all(slider.value is shown[name] for name, slider in sliders.items()):
            return  # several sliders moved together, and the first has drawn them all
        try:
            view.value = picture()
        except Exception as error:
            # JupyterLab sends a callback's error to a log that nobody reads: show it in place.
            view.value = f"<pre>{html.escape(f'{type(error).__name__}: {error}')}</pre>"

    controls = []
    for name, slider in sliders.items():
        slider.description = slider.description or name
        slider.style.description_width = "initial"
        slider.layout.width = "auto"
        slider.observe(redraw, names="value")
        controls += [slider, _play_button(slider)]
    layout = {"display": "grid", "grid_template_columns": "minmax(0, 480px) auto"}
    return ipywidgets.VBox([*controls, view], layout=layout)


def check_sliders(sliders: dict[str, Any]) -> None:
    """Refuse anything but one or more sliders."""
    if not sliders:
        raise ValueError("There is no slider; pass one, such as tau=ipywidgets.FloatSlider().")
    for name, slider in sliders.items():
        if not isinstance(slider, _KINDS):
            kinds = ", ".join(kind.__name__ for kind in _KINDS)
            raise ValueError(f"{name} is a {type(slider).__name__}; pass one of {kinds}.")


def _play_button(slider: Any) -> ipywidgets.Play:
    """Return a button that takes `slider` from its left end to its right."""
    listed = isinstance(slider, ipywidgets.SelectionSlider)
    last = len(slider.options) - 1 if listed else _SWEEP_FRAMES
    # It waits just before the first frame, so that its first tick moves to the left end.
    play = ipywidgets.Play(-1, min=-1, max=last, interval=400, show_repeat=False)

    def move(change: Any) -> None:
        frame = max(change.new, 0)
        if listed:
            slider.index = frame
            return
        distance = (slider.max - slider.min) * frame / last
        if slider.step:
            distance = slider.step * round(distance / slider.step)
        place = slider.min + distance
        slider.value = slider.base**place if hasattr(slider, "base") else place

    play.observe(move, names="value")
    return play
