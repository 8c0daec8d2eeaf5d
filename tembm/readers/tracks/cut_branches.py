"""Tracks that split or merge. The analyses need one position a frame, so each branch is a track."""

from collections import Counter

import pandas as pd

from tembm.readers.notes import note
from tembm.readers.table import Table

# CellProfiler names each object by its image and its number, and then its parent likewise.
_LINEAGE = (
    "imagenumber",
    "objectnumber|.*numberobjectnumber",
    r".*trackobjectsparentimagenumber\d*",
    r".*trackobjectsparentobjectnumber\d*",
)


def cut_branches(points: pd.DataFrame, clock: str, table: Table) -> pd.DataFrame:
    """Give each branch a new track number. Tracks that never repeat a time keep theirs.

    The points of each track must be in order of time.
    """
    points = points.copy()
    particle = points["particle"]
    repeated = points.duplicated(["particle", clock], keep=False)
    branched = particle.isin(particle[repeated])
    start = f"{particle[branched].nunique():,} track(s) split or merge, and were cut there."
    if links := table.links or _cellprofiler_links(table, particle):
        branch = _first_points(points.index[branched], links)
        outcome = "Every point was kept, once."
    else:
        branch = repeated.groupby(particle).cumsum()
        points, branched = points[~repeated], branched[~repeated]
        outcome = (
            f"The file does not record its links, so {repeated.sum():,} of {len(repeated):,} "
            "points were left out: those in frames where their track has several."
        )
    first = int(pd.to_numeric(particle, errors="coerce").fillna(-1).max()) + 1
    numbers = first + points[branched].groupby([particle, branch]).ngroup()
    note(f"{start} {outcome} The branches are tracks of their own, numbered from {first}.")
    points.loc[branched, "particle"] = numbers.astype(particle.dtype)
    return points


def _first_points(rows: pd.Index, links: list[list[int]]) -> pd.Series:
    """Return the position in `rows` at which each row's branch begins."""
    position = {row: i for i, row in enumerate(rows)}
    pairs = sorted(
        sorted(position[row] for row in link) for link in links if set(link) <= position.keys()
    )
    successors = Counter(earlier for earlier, _ in pairs)
    predecessors = Counter(later for _, later in pairs)
    first = list(range(len(rows)))
    for earlier, later in pairs:
        if successors[earlier] == predecessors[later] == 1:  # no junction
            first[later] = first[earlier]
    return pd.Series(first, rows)


def _cellprofiler_links(table: Table, particle: pd.Series) -> list[list[int]]:
    """Return the rows of each parent and child in one track, if the table names the parents."""
    columns = [i for pattern in _LINEAGE for i in table.find(pattern)[:1]]
    if len(columns) < len(_LINEAGE):
        return []
    cells = table.read(columns).apply(table.numbers).assign(track=particle).reset_index(names="row")
    pairs = cells.merge(cells, left_on=["track", *columns[:2]], right_on=["track", *columns[2:]])
    return pairs[["row_x", "row_y"]].to_numpy().tolist()
