"""Readers of the files that instruments and data providers write.

Every source first becomes a `Table`, which is a set of named columns:

- text and workbooks by `files` (bytes to text), `layout` (where the table lies), `rows` (which
  lines are sound) and `table` (pandas reads them);
- XML and MTrackJ's data files by `markup`, matrices by `matrices`, and DataFrames by `memory`.

Then the columns get their meaning, from the descriptions in `formats`: as tracks in `roles` and
`points`, or as a quantity against time in `series`.
"""
