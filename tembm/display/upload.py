"""A form that reads a reader's own file. What it then shows is in reports.py."""

import html
import io
import re
import warnings
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd
from IPython.display import HTML

from tembm._progress import building_book
from tembm.display.reports import series_report, tracks_report
from tembm.prepare import cumulative_sum
from tembm.readers.read_series import read_series
from tembm.readers.read_tracks import read_tracks
from tembm.readers.text.decode import read_bytes
from tembm.readers.text.read_table import read_table

_COLUMNS = {"tracks": ["particle", "frame", "time", "x", "y", "z"], "series": ["column", "time"]}
_COMMON = "kind", "values", "window", "stride", "noise", "exposure"
_NONE = -1  # the choice to do without a column
_TYPED = "timezone", "missing", "sheet", "variable", "min_likelihood"
_ONLY_FOR = {"values": "series", "noise": "tracks", "exposure": "tracks"}
_TRACK_HEADERS = "(position|pos)?x.{0,8}|tra[cj].*|particle"
# An option as a message for code spells it: stride=, noise="fit", columns={...} to read_tracks.
_OPTION = re.compile(
    r"(?<= )(columns?|time|timezone|missing|sheet|variable|min_likelihood|decimal|dayfirst|window"
    r"|stride|noise|exposure|groups|where|encoding|date_format)"
    r"""=(\{.*?\}|'.*?'|".*?"|-?\w+(?:\.\d+)?| one of|)(?: to read_tracks| to the reader)?"""
)
_LABELS = {"None": "none", ".": "point", ",": "comma"}  # of the menus, for these values
_LARGE = "Jupyter drops uploads over 10 MB. Drag such a file into its file browser instead."
_NOTICE = (
    '<div class="admonition note"><p class="admonition-title">The form needs Python</p>'
    "<p>Open this chapter as a notebook and run it: an upload button appears here.</p></div>"
)


def upload_form() -> ipywidgets.VBox | HTML:
    """Show a button that reads a file of tracks or a series, and classifies it.

    Menus choose the columns, the window, the stride and the camera. Below them come the verdict
    with its warnings, figures and results as CSV. Tracks are tested with ``noise="fit"`` and drawn
    coloured by H. Tracks that are too short for a verdict get one H for the ensemble, with their
    lengths and MSD. The file goes to the machine that runs the kernel, and is not saved there.

    Returns
    -------
    ipywidgets.VBox or IPython.display.HTML
        End a notebook cell with the call to show it. The built site shows a notice in its place.

    Examples
    --------
    >>> upload_form().children[0].description
    'Upload a file'
    """
    return HTML(_NOTICE) if building_book() else _Form().box


class _Form:
    def __init__(self) -> None:
        self.button = ipywidgets.FileUpload(description="Upload a file")
        self.path = ipywidgets.Text(description="file name", continuous_update=False)
        self.columns = {
            role: _menu(role, {"automatic": ""}) for roles in _COLUMNS.values() for role in roles
        }
        self.choices = {
            "kind": _menu("file holds", {"tracks": "tracks", "a series": "series"}),
            "values": _menu("values are", {k: k for k in ("positions", "steps", "prices")}),
            "window": _menu("window", {"automatic": ""} | {w: w for w in (16, 25, 50, 100, 200)}),
            "stride": _menu("stride", {k: k for k in (1, 2, 3, 4, 8, 24)}),
            "noise": _menu("noise", {"fit": "fit", "none": 0}),
            "exposure": _menu("exposure", {"automatic": ""} | {k / 4: k / 4 for k in range(5)}),
            "decimal": _menu("decimal", {"automatic": "", "point": ".", "comma": ","}),
            "dayfirst": _menu("dayfirst", {"automatic": "", "True": True, "False": False}),
        }
        for name in _TYPED:
            self.choices[name] = ipywidgets.Text(
                description=name, continuous_update=False, style={"description_width": "7em"}
            )
        controls = list(self.choices.values())
        common, others = controls[: len(_COMMON)], controls[len(_COMMON) :]
        self.rare = ipywidgets.Accordion([_row(others)], titles=["If the file is ambiguous"])
        self.view = ipywidgets.HTML()
        rows = [common, list(self.columns.values())]
        source = [self.button, ipywidgets.HTML(_LARGE), self.path]
        self.box = ipywidgets.VBox([*source, *map(_row, rows), self.rare, self.view])
        self.name, self.content, self.busy = "", b"", False
        for control in self.button, self.path, *controls, *self.columns.values():
            control.observe(self._changed, names="value")
        self._show_controls()

    def _changed(self, change: Any) -> None:
        if self.busy:  # resetting a menu calls this again
            return
        self.busy = True
        self.view.value = "<p>Working…</p>"
        try:
            if change.owner in (self.button, self.path) and change.new:
                self._open(change.new)
            elif change.owner is self.choices["sheet"]:
                self._list_columns()
            self._show_controls()
            page = self._report() if self.name else ""
        except Exception as error:  # JupyterLab would send it to a log that nobody reads
            page = _text(f"{self.name}: {error}", role="alert")
        finally:
            self.busy = False
        self.view.value = re.sub(r"(?<=>)[^<]+", self._reworded, page)

    def _reworded(self, between_tags: re.Match[str]) -> str:
        """Turn advice on the options of functions into advice on the controls of the form."""
        text = html.unescape(between_tags[0])
        if not _OPTION.search(text):
            return between_tags[0]
        text = re.sub(r"\bpass\b(?=[^.]*=)", "choose", text)
        text = re.sub(r"\bPass\b(?=[^.]*=)", "Choose", text)
        return html.escape(_OPTION.sub(self._as_control, text))

    def _as_control(self, option: re.Match[str]) -> str:
        name, value = option.groups()
        if name == "columns":
            pairs = re.findall(r"'(\w+)': ('.*?'|\w+)", value)
            return ", ".join(_setting(*pair) for pair in pairs) or "columns in the menus"
        control = (self.columns | self.choices).get(name)
        if control is None or control.layout.display == "none":
            return f"{option[0]} (possible in code only)"
        if name not in (*_COMMON, *self.columns):
            self.rare.selected_index = 0  # unfold it
        return f"under “{name}” one of" if value == " one of" else _setting(name, value)

    def _open(self, file: Any) -> None:
        if isinstance(file, str):
            self.name, self.content = file, b""  # so that a wrong path leaves no old file behind
            self.content = read_bytes(file)
        else:
            self.name, self.content, self.path.value = file[0].name, bytes(file[0].content), ""
        # One file's answers must not settle another's questions.
        for name in "decimal", "dayfirst", "values", "exposure":
            self.choices[name].index = 0
        for name in _TYPED:
            self.choices[name].value = ""
        self._list_columns()

    def _list_columns(self) -> None:
        options: list[tuple[str, int]] = [(f"column {i}", i) for i in range(8)]
        self.choices["kind"].value = "tracks"
        try:
            sheet = self.choices["sheet"].value or None
            table = read_table(self.content, sheet=sheet)
            options = [(name, i) for i, name in enumerate(table.names)]
            if not table.find(_TRACK_HEADERS) and not self._reads_as_tracks():
                self.choices["kind"].value = "series"
        except ValueError:
            pass  # not a table; if it is a bad one, reading it will say why
        for role, menu in self.columns.items():
            waiver = [] if role in ("column", "time", "x") else [("none", _NONE)]
            menu.options = [("automatic", ""), *options, *waiver]
            menu.index = 0

    def _reads_as_tracks(self) -> bool:
        try:
            with warnings.catch_warnings(action="ignore"):  # the report will show them
                read_tracks(io.BytesIO(self.content))
        except ValueError:
            return False
        return True

    def _show_controls(self) -> None:
        kind = self.choices["kind"].value
        for role, menu in self.columns.items():
            menu.layout.display = None if role in _COLUMNS[kind] else "none"
        for name, only_for in _ONLY_FOR.items():
            self.choices[name].layout.display = None if kind == only_for else "none"

    def _chosen(self, *names: str) -> dict[str, Any]:
        # "Automatic" is the empty string, because a menu takes None for no choice at all.
        values = {name: self.choices[name].value for name in names}
        return {name: None if value == "" else value for name, value in values.items()}

    def _numbers(self, *names: str) -> dict[str, Any]:
        """Return those of the typed options that are filled in, as numbers."""
        numbers = {}
        for name, text in self._chosen(*names).items():
            try:
                if text is not None:
                    numbers[name] = float(text)
            except ValueError:
                raise ValueError(f"{name} is {text!r}; type a number, or leave it empty.") from None
        return numbers

    def _chosen_columns(self) -> dict[str, Any]:
        values = {role: self.columns[role].value for role in _COLUMNS[self.choices["kind"].value]}
        return {role: None if i == _NONE else i for role, i in values.items() if i != ""}

    def _read_tracks(self) -> pd.DataFrame:
        options = self._chosen("dayfirst", "decimal", "sheet", "variable")
        options |= self._numbers("missing", "min_likelihood")
        return read_tracks(io.BytesIO(self.content), columns=self._chosen_columns(), **options)

    def _read_series(self) -> pd.Series:
        options = self._chosen("dayfirst", "decimal", "sheet", "timezone")
        options |= self._numbers("missing") | self._chosen_columns()
        series = read_series(io.BytesIO(self.content), **options)
        if self.choices["values"].value == "steps":
            return cumulative_sum(series - series.mean())
        if self.choices["values"].value == "prices":
            if (series <= 0).any():
                raise ValueError("Some prices have no logarithm; choose positions instead.")
            return np.log(series)
        return series

    def _report(self) -> str:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            if self.choices["kind"].value == "series":
                data = self._read_series()
                read = f"{len(data):,} values of {data.name}, {data.index[0]} to {data.index[-1]}"
                page, shown = series_report(data, self._chosen("window", "stride"))
            else:
                data = self._read_tracks()
                axes = ", ".join(data.columns[2:])
                read = f"{data['particle'].nunique():,} tracks, {len(data):,} points in {axes}"
                options = self._chosen("window", "stride", "noise", "exposure")
                page, shown = tracks_report(data, options)
        notes = dict.fromkeys(str(warning.message) for warning in caught)
        lines = [f"{self.name}: {read}"]
        lines += [f"Warning: {note}" for note in notes if note not in shown]
        return _text("\n".join(lines), role="status") + page


def _menu(description: str, options: dict[Any, Any]) -> ipywidgets.Dropdown:
    pairs = [(str(label), value) for label, value in options.items()]
    return ipywidgets.Dropdown(description=description, options=pairs, index=0)


def _setting(name: str, value: str) -> str:
    value = value.strip("'\"")
    return f"{_LABELS.get(value, value)} under “{name}”" if value else f"“{name}”"


def _row(controls: list[ipywidgets.Widget]) -> ipywidgets.Box:
    return ipywidgets.Box(controls, layout={"flex_flow": "row wrap"})


def _text(text: str, role: str) -> str:
    # The class keeps MathJax from typesetting a name that holds dollar signs.
    style = "white-space: pre-wrap; line-height: 1.4"
    return f'<pre class="mathjax_ignore" role="{role}" style="{style}">{html.escape(text)}</pre>'
