"""The argument `groups`, which says which paths are not independent."""

from typing import Any

import numpy as np
import pandas as pd


def group_codes(groups: Any, labels: pd.Index) -> np.ndarray:
    """Number each path's group from 0; without `groups`, each path is a group of its own."""
    if groups is None:
        return np.arange(len(labels))
    # A longer Series is likely a column of the table, whose index counts rows and not paths.
    if isinstance(groups, dict) or (isinstance(groups, pd.Series) and len(groups) == len(labels)):
        groups = [groups.get(label) for label in labels]
    if np.ndim(groups) != 1 or len(groups) != len(labels) or pd.isna(pd.Series(groups)).any():
        raise ValueError(
            f"groups must name a group for each of the {len(labels)} paths; pass a sequence in "
            "the order of the paths, or a dict or Series with one entry for each path's label, "
            "such as table.groupby('particle')['cell'].first()."
        )
    return pd.factorize(pd.Series(groups))[0]
