import base64
import datetime
import io
import re

import filming
import ipywidgets
import numpy as np
import pandas as pd
import pytest

import tembm
from tembm.display import upload_form


class User:
    def __init__(self):
        self.box = upload_form()

    def control(self, name):
        pending = [self.box]
        while getattr(widget := pending.pop(), "description", None) != name:
            pending += getattr(widget, "children", [])
        return widget

    def upload(self, text, name="data.csv"):
        content = memoryview(text.encode())
        file = {"name": name, "type": "", "size": len(content), "content": content}
        self.box.children[0].value = [
            ipywidgets.widgets.widget_upload.Bunch(file, last_modified=datetime.datetime.now())
        ]

    @property
    def page(self):
        return self.box.children[-1].value

    def table(self, file="local-hurst.csv"):
        content = re.search(f'{file}" href="data:text/csv;base64,(.*?)"', self.page)[1]
        return pd.read_csv(io.BytesIO(base64.b64decode(content)))


@pytest.fixture
def user():
    return User()


def tracks(names):
    x = tembm.simulate(0.5, n=200, size=len(names), rng=0).x
    return pd.DataFrame(
        {"track": np.repeat(names, 200), "frame": [*range(200)] * len(names), "x": x.ravel()}
    )


def short_tracks(hurst, rng, size=400, exposure=0.0):
    """Tracks of 2 to 40 points and about 12 on average, of unequal speed and under noise."""
    x = filming.film(
        hurst, (size, 40, 2), noise=0.4, exposure=exposure, mobility="differing", rng=rng
    )
    return [path[: 1 + rng.geometric(1 / 12)] for path in x]


def as_csv(paths):
    tables = {name: pd.DataFrame(path, columns=["x", "y"]) for name, path in enumerate(paths)}
    return pd.concat(tables, names=["track", "frame"]).to_csv()


@pytest.mark.slow
def test_short_tracks_get_one_exponent_with_the_noise_allowed_for(user):
    user.upload(as_csv(short_tracks(0.5, np.random.default_rng(0))))
    assert 'role="alert"' not in user.page
    assert "histogram of their lengths" in user.page
    assert "six tracks of 48 points" in user.page
    result = user.table("ensemble.csv").iloc[0]
    assert result["h"] == pytest.approx(0.5, abs=0.06)
    assert result["low"] < result["h"] < result["high"] < result["low"] + 0.15
    user.control("noise").value = 0
    assert user.table("ensemble.csv")["high"].item() < 0.45


@pytest.mark.slow
def test_the_form_gives_the_answer_of_global_hurst_and_allows_for_a_drift(user):
    paths = [
        path + 0.8 * np.arange(len(path))[:, None]
        for path in short_tracks(0.5, np.random.default_rng(1))
    ]
    user.upload(as_csv(paths))
    expected = tembm.global_hurst(paths, noise="fit", drift=True)
    assert user.table("ensemble.csv")["h"].item() == pytest.approx(expected.h)
    assert "velocity was allowed for" in user.page
    assert "drift=True" not in user.page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "headline"), [(3, "too short to measure H"), (12, "H cannot be measured")]
)
def test_fragments_and_noise_get_a_picture_and_no_number(user, points, headline):
    user.upload(as_csv(np.random.default_rng(2).normal(size=(100, points, 2))))
    assert headline in user.page
    assert "<img" in user.page
    assert "ensemble.csv" not in user.page


@pytest.mark.slow
def test_long_tracks_get_a_verdict_under_noise_and_an_exponent_at_every_point(user):
    x = filming.film(0.5, (20, 300, 2), noise=0.4, mobility="switching", rng=3)
    user.upload(as_csv(x))
    assert "FBM: one constant exponent" in user.page
    assert "The tracks coloured by their exponent" in user.page
    table = user.table("exponents.csv")
    assert len(table) == 6000
    assert table["h"].mean() == pytest.approx(0.5, abs=0.06)


def test_names_stay_text_on_the_page_and_in_the_table(user):
    names = ["+1+1", "-a", "<b>", "=1+1", "@A1", "plain"]
    user.upload(tracks(names).to_csv(index=False), name="<img src=x>.csv")
    assert "&lt;img src=x&gt;.csv: 6 tracks" in user.page
    safe = ["'+1+1", "'-a", "<b>", "'=1+1", "'@A1", "plain"]
    assert list(user.table()["path"].unique()) == safe
    assert list(user.table("exponents.csv")["particle"].unique()) == safe


@pytest.mark.slow
def test_the_reader_s_warnings_are_shown(user):
    user.upload(tracks(["a", "b", "c", "None"]).to_csv(index=False))
    assert "Warning: Left out 200 of 800 spots" in user.page


@pytest.mark.slow
def test_an_error_is_mended_with_a_menu(user):
    user.upload(tracks([1, 2, 3]).rename(columns={"x": "<q>"}).to_csv(index=False))
    assert 'role="alert"' in user.page
    assert "<q>" not in user.page
    user.control("x").label = "<q>"
    user.control("stride").value = 2
    user.control("window").value = 25
    assert user.table()["center"].tolist() == [24, 74, 124, 174] * 3


@pytest.mark.parametrize(
    ("values", "save"), [("positions", np.array), ("steps", np.diff), ("prices", np.exp)]
)
def test_each_kind_of_series_leads_to_the_same_path(user, values, save):
    x = tembm.simulate(0.7, n=1001, dt=0.001, rng=0).x[0]
    user.upload(pd.Series(save(x), name="v").rename_axis("t").to_csv())
    user.control("values are").value = values
    verdict = tembm.classify(x[1:] if values == "steps" else x, rng=0)
    np.testing.assert_allclose(user.table()["h"], verdict.local.h[0], atol=1e-6)
    assert verdict._repr_html_() in user.page


def test_a_new_file_does_not_inherit_answers(user):
    text = "date,v\n03/04/2020,1\n04/04/2020,2\n"
    user.upload(text)
    user.control("dayfirst").value = True
    assert "Too little data" in user.page
    user.upload(text, name="other.csv")
    assert "day or the month first" in user.page


@pytest.mark.slow
def test_a_file_that_is_already_on_the_machine(user, tmp_path):
    tracks([1, 2, 3]).to_csv(tmp_path / "large.csv")
    user.control("file name").value = str(tmp_path / "large.csv")
    assert "3 tracks, 600 points" in user.page
    user.control("file name").value = str(tmp_path / "absent.csv")
    assert "No such file" in user.page


def test_the_built_site_shows_a_notice(monkeypatch):
    monkeypatch.setenv("TEMBM_BOOK_BUILD", "1")
    assert "Open this chapter as a notebook" in upload_form().data
