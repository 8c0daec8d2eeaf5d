import base64
import io
import itertools
import json
import subprocess
import sys

import ipywidgets as w
import matplotlib.pyplot as plt
import numpy as np
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from sitekernel.static import explore as on_site
from sitekernel.static import frame, stops

import tembm
from tembm.display.frames import data_uri, render


def swatch(red=0.0, blue=0.0):
    """A <b>plain</b> "colour".

    Not part of the alt text.
    """
    plt.figure(figsize=(0.2, 0.2), facecolor=(red, 0, blue))


def pixels(uri):
    image = Image.open(io.BytesIO(base64.b64decode(uri.split(",")[1])))
    return np.asarray(image.convert("RGB"), dtype=int)


def parse(html):
    return BeautifulSoup(html, "html.parser")


@pytest.mark.slow
def test_importing_the_package_loads_no_display_library():
    code = "import sys, tembm; print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
def test_plotting_loads_no_widgets():
    code = "import sys, tembm.display.figures; print('ipywidgets' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.slow
def test_display_is_reached_from_the_bare_package():
    code = "import tembm; print(tembm.display.upload_form.__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "upload_form"


def test_live_slider_redraws_and_leaves_no_figure_open():
    before = plt.get_fignums()
    slider = w.FloatSlider(0, max=1)
    view = tembm.explore(swatch, red=slider).children[-1]
    assert pixels(parse(view.value).img["src"])[0, 0].tolist() == [0, 0, 0]
    slider.value = 1
    assert pixels(parse(view.value).img["src"])[0, 0].tolist() == [255, 0, 0]
    assert plt.get_fignums() == before


def test_sliders_that_move_together_redraw_once():
    red, blue, drawn = w.FloatSlider(max=1), w.FloatSlider(max=1), []
    tembm.explore(lambda **values: drawn.append(values) or swatch(), red=red, blue=blue)
    with red.hold_trait_notifications(), blue.hold_trait_notifications():
        red.value = blue.value = 1
    assert drawn == [{"red": 0, "blue": 0}, {"red": 1, "blue": 1}]


def test_live_error_is_shown_and_the_slider_recovers():
    slider = w.FloatSlider(0, max=2)
    view = tembm.explore(swatch, red=slider).children[-1]
    slider.value = 2
    assert "ValueError" in view.value
    slider.value = 1
    assert parse(view.value).img


@pytest.mark.parametrize(
    ("slider", "values"),
    [
        (w.IntSlider(4, min=1, max=7, step=3), [1, 4, 7]),
        (w.FloatSlider(0.3, min=0.1, max=0.3, step=0.1), [0.1, 0.2, 0.3]),
        (w.FloatSlider(1, min=0, max=1, step=0.01), np.linspace(0, 1, 21)),
        (w.FloatLogSlider(1, min=-1, max=1, step=1), [0.1, 1, 10]),
        (w.SelectionSlider(options={"a": 1, "b": 2}, value=2), [1, 2]),
    ],
)
def test_play_sweeps_a_live_slider_from_end_to_end(slider, values):
    drawn = []
    _, play, _ = tembm.explore(lambda x: drawn.append(x) or swatch(), x=slider).children
    for tick in range(play.value, play.max + 1):
        play.value = tick
    assert drawn[1:] == pytest.approx(values)


def test_static_frames_come_in_the_order_that_the_script_expects():
    red, blue = w.FloatSlider(0.2, max=0.4, step=0.2), w.SelectionSlider(options=[0, 1], value=1)
    page = parse(on_site(swatch, red=red, blue=blue).data)
    drawn = [tuple(pixels(uri)[0, 0, ::2]) for uri in json.loads(page.script.string)]
    assert drawn == list(itertools.product([0, 51, 102], [0, 255]))
    assert pixels(page.img["src"])[0, 0].tolist() == [51, 0, 255]
    assert [output.text for output in page.select("output")] == ["0.20", "1"]


def test_text_stays_text():
    odd = '"><b>&'
    slider = w.SelectionSlider(options=[(odd, 0), ("one", 1)], description=odd)
    page = parse(on_site(swatch, red=slider).data)
    assert page.b is None
    assert page.span.text == page.output.text == page.input["aria-label"] == odd
    assert page.button["aria-label"] == f"Play {odd}"
    assert page.img["alt"] == 'A <b>plain</b> "colour".'


@pytest.mark.parametrize(
    ("slider", "values"),
    [
        (w.IntSlider(4, min=1, max=7, step=3), [1, 4, 7]),
        (w.IntSlider(50, min=8, max=200, step=2), [8, *range(20, 41, 20), 50, *range(60, 201, 20)]),
        (w.FloatSlider(0.3, min=0.1, max=0.3, step=0.1), [0.1, 0.2, 0.3]),
        (w.FloatSlider(0.25, min=0, max=1, step=0.5), [0, 0.25, 0.5, 1]),
        (w.FloatSlider(0.5, min=0.05, max=0.9, step=0.01), [0.05, *np.arange(1, 10) / 10]),
        (w.FloatLogSlider(1, min=-1, max=1, step=1), [0.1, 1, 10]),
        (w.SelectionSlider(options={"a": 1, "b": 2}), [1, 2]),
        (w.SelectionSlider(options=[("a", (1, 2)), ("b", (3, 4))]), [(1, 2), (3, 4)]),
    ],
)
def test_stops(slider, values):
    assert [stop.value for stop in stops(slider)] == values


@pytest.mark.parametrize("most", [4, 7, 16])
@given(st.integers(-9, 9), st.integers(1, 7), st.integers(1, 500), st.floats(0, 1))
def test_a_range_keeps_its_ends_its_start_and_its_step(most, low, step, count, at):
    high, start = low + step * count, low + step * round(at * count)
    values = [s.value for s in stops(w.IntSlider(start, min=low, max=high, step=step), most)]
    assert {low, start, high} <= set(values) <= set(range(low, high + 1, step))
    assert values == sorted(set(values))
    assert len(values) <= most


def test_too_many_frames_are_refused():
    with pytest.raises(ValueError, match="use fewer"):
        on_site(swatch, **{name: w.IntSlider() for name in "abcdefg"})


def test_a_heat_map_keeps_its_colours():
    def draw():
        plt.imshow(np.add.outer(range(200), range(200)))

    exact = np.asarray(render(draw, {}), dtype=int)
    assert np.abs(pixels(data_uri(frame(draw, {}))) - exact).max() <= 10


@pytest.mark.parametrize(
    ("draw", "sliders", "message"),
    [
        (swatch, {}, "no slider"),
        (swatch, {"red": (0, 1)}, "red is a tuple"),
        (lambda red: None, {"red": w.IntSlider()}, "0 new figures"),
    ],
)
@pytest.mark.parametrize("explore", [tembm.explore, on_site])
def test_bad_input(explore, draw, sliders, message):
    with pytest.raises(ValueError, match=message):
        explore(draw, **sliders)
