"""Readers of the files that instruments and data providers write, and of data in memory.

`read_tracks`, `read_series` and `as_tracks` are the entry points. Every source first becomes a
`table.Table` of named columns: a text file or a workbook in `text/`, and a DataFrame or an array
in `frame_table`. `load_arrays` opens MATLAB and NumPy files. The columns then get their meaning,
as tracks in `tracks/` or as a quantity against time in `series/`. Any step may leave one of the
`notes`, which the entry point turns into warnings.
"""
