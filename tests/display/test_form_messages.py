"""The upload form's messages speak of its own controls, and following them works."""

import html
import re
import warnings

import pytest

import tembm
from tembm._summary import Summary
from tembm.display import upload


@pytest.fixture
def form(tmp_path, monkeypatch):
    """Return a function that opens a text in a form whose analyses only repeat `advice`."""

    def show(text, advice=""):
        def report(*_, **__):
            warnings.warn(advice, tembm.DataWarning, stacklevel=1)
            return Summary("Done", warnings=[advice]).html(), ()

        monkeypatch.setattr(upload, "series_report", report)
        monkeypatch.setattr(upload, "tracks_report", report)
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        opened = upload._Form()
        opened.path.value = str(tmp_path / "data.csv")
        return opened

    return show


def shown(form):
    return html.unescape(re.sub("<.*?>", "", form.view.value))


TRACKS = "track,frame,x\n1,0,1.5\n1,1,2.5\n"
SERIES = "date,v\n2020-01-01,1.5\n2020-01-02,2.5\n"


@pytest.mark.parametrize(
    "text",
    [
        "Date,Open,Close\n2020-01-02,1.5,2.5\n2020-01-03,2.5,3.5\n",
        "STATIONS_ID;MESS_DATUM;TMK;RSK;eor\n44;20010203;1.5;0.5;eor\n44;20010204;2.5;0.0;eor\n",
        "Datum von;Polen [€/MWh];Italien [€/MWh]\n01.02.2023 00:00;1,5;2\n01.02.2023 01:00;2,5;3\n",
    ],
    ids=["Yahoo", "DWD", "SMARD"],
)
def test_several_columns_are_settled_in_the_menu_that_is_named(form, text):
    opened = form(text)
    assert "choose under “column” one of ['" in shown(opened)
    assert "=" not in shown(opened)
    opened.columns["column"].label = re.search(r"\['(.*?)'", shown(opened))[1]
    assert "2 values of" in shown(opened)


def test_a_call_becomes_a_choice_in_each_menu(form):
    opened = form("seconds,x1,y1,x2,y2\n0.00,11.2,40.5,70.1,21.3\n0.04,11.9,40.1,70.8,21.9\n")
    assert "read_tracks" not in shown(opened)
    settings = re.findall(r"(\w+) under “(\w+)”", shown(opened))
    assert settings == [("seconds", "time"), ("x1", "x"), ("y1", "y"), ("none", "particle")]
    for label, menu in settings:
        opened.columns[menu].label = label
    assert "1 tracks, 2 points in x, y" in shown(opened)


def test_a_folded_control_is_unfolded_when_it_is_named(form):
    assert form(SERIES).rare.selected_index is None
    opened = form("date;v\n2020-01-01;987\n2020-01-02;1.234\n")
    assert "choose point under “decimal” or comma under “decimal”." in shown(opened)
    assert opened.rare.selected_index == 0


@pytest.mark.parametrize(
    ("text", "advice", "expected"),
    [
        (
            TRACKS,
            'Pass noise="fit", a larger stride=, or both.',
            "Choose fit under “noise”, a larger “stride”, or both.",
        ),
        (TRACKS, "Then pass missing=-99.9 to the reader.", "Then choose -99.9 under “missing”."),
        (TRACKS, "Pass groups=.", "Choose groups= (possible in code only)."),
        (SERIES, 'Pass noise="fit".', 'Choose noise="fit" (possible in code only).'),
        (TRACKS, "Times pass midnight. H=1/2, p = 0.1.", "Times pass midnight. H=1/2, p = 0.1."),
    ],
)
def test_warnings_and_results_are_reworded_alike(form, text, advice, expected):
    assert shown(form(text, advice)).count(expected) == 2


def test_a_name_stays_text_in_a_reworded_message(form):
    opened = form("date,<b>a</b>,c\n2020-01-01,1.5,2\n2020-01-02,2.5,3\n")
    assert "&lt;b&gt;a&lt;/b&gt;" in opened.view.value
    assert "<b>" not in opened.view.value
