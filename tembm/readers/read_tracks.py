"""Read particle tracks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tembm.readers.frame_table import table_of_frame
from tembm.readers.load_arrays import is_matlab, is_npy, load_matlab, load_npy
from tembm.readers.notes import warn_of_notes
from tembm.readers.table import Table
from tembm.readers.text.decode import Source, decode, read_bytes
from tembm.readers.text.read_table import read_table
from tembm.readers.tracks.read_arrays import table_of_matlab, table_of_numpy
from tembm.readers.tracks.read_markup import is_mdf, is_xml, read_mdf, read_xml
from tembm.readers.tracks.tidy import MIN_LIKELIHOOD, tidy_tracks
from tembm.readers.tracks.trackers import HEADERS


@warn_of_notes()
def read_tracks(
    path: Source | pd.DataFrame | np.ndarray,
    *,
    columns: Mapping[str, str | int | None] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    variable: str | None = None,
    missing: float | None = None,
    min_likelihood: float = MIN_LIKELIHOOD,
) -> pd.DataFrame:
    """Read particle tracks from a text table, a workbook, XML, or a MATLAB or NumPy file.

    Files of TrackMate, Icy, MTrackJ, MOSAIC, Imaris, CellProfiler, DeepLabCut and trackpy need no
    options, and neither do most other tables with a track, a frame or time, and a position.
    Whatever is left out or assumed, such as spots that belong to no track, brings a warning.
    A track that splits or merges is cut there, and each branch becomes a track.

    Parameters
    ----------
    path : path, open file, DataFrame or array
        A file may hold 1,000 MB, packed or unpacked. A DataFrame or an array is read as the same
        table in a file would be.
    columns : mapping, optional
        Overrides the guess for any of "particle", "frame", "time", "x", "y" and "z" with a
        column's name or its position from 0, or with None to do without it.
    dayfirst : bool, optional
        Whether 03/04/2020 is in April, for tracks that are timed by date.
    decimal : {".", ","}, optional
        The decimal mark. Needed only when every number looks like 1.234 or 1,234.
    encoding : str, optional
        For names in a code page other than Western European.
    sheet : str, optional
        The sheet of a workbook that holds several tables.
    variable : str, optional
        The matrix or cell array of a MATLAB file that holds several.
    missing : float, optional
        What the tracker writes as both x and y of a lost point, such as 0 or -1.
    min_likelihood : float
        From 0 to 1. DeepLabCut's points of a lower likelihood become gaps.

    Returns
    -------
    pandas.DataFrame
        Columns ``particle``, ``frame``, ``x`` and, if present, ``y`` and ``z``, sorted by
        particle and frame, in the file's unit of length. A constant ``z`` is dropped. Missing
        frames stay missing, and lost points are NaN. Times become frames. If the file records
        the time between frames, ``attrs["dt"]`` holds it, and ``attrs["time_unit"]`` its unit
        if that is stated.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or too large, or a particle is twice in one frame of
        a table that no known tracker wrote.

    Examples
    --------
    >>> import io, tembm
    >>> file = io.StringIO("Track;Time (s);X (µm)\\n7;0,0;1,5\\n7;0,1;1,7\\n7;0,3;1,2\\n")
    >>> tembm.read_tracks(file)
       particle  frame    x
    0         7      0  1.5
    1         7      1  1.7
    2         7      3  1.2
    """
    choices = dict(columns or {})
    if unknown := [role for role in choices if role not in HEADERS]:
        raise ValueError(f"columns has the key {unknown[0]!r}; its keys are {list(HEADERS)}.")
    if not 0 <= min_likelihood <= 1:
        raise ValueError(f"min_likelihood is {min_likelihood!r}; pass a number from 0 to 1.")

    table: Table
    if isinstance(path, pd.DataFrame):
        table = table_of_frame(path)
    elif isinstance(path, np.ndarray):
        table, choices = table_of_numpy(path, choices)
    elif is_npy(content := read_bytes(path)):
        table, choices = table_of_numpy(load_npy(content), choices)
    elif is_matlab(content):
        table, choices = table_of_matlab(load_matlab(content, variable), choices)
    elif is_xml(content):
        table = read_xml(decode(content, encoding))
    elif is_mdf(content):
        table = read_mdf(decode(content, encoding))
    else:
        table = read_table(content, decimal, encoding, sheet)
    return tidy_tracks(table, choices, dayfirst, missing, min_likelihood)
