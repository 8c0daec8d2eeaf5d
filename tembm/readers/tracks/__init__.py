"""From a table to tracks.

- `trackers`: the headers that name each role, in general and for each known tracker.
- `read_markup`, `read_arrays`: XML, MTrackJ's data files and unnamed arrays become tables.
- `find_columns`: which column is the track, the frame or time, and the position, by its header.
- `find_counters`: which is a clock or a track number, by its values.
- `read_points`: those columns become points.
- `cut_branches`, `count_frames`, `mark_gaps`: splits and merges, times to frames, lost points.
- `tidy`: runs these in turn, and sorts and checks the result.
- `check_shapes`: signs that data in memory are laid out otherwise than they would be read.
"""
