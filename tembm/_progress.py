"""Progress bars that appear for slow work only, and never in the built book."""

import os
import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def building_book() -> bool:
    """Tell whether this process executes a chapter for the static site."""
    return os.environ.get("TEMBM_BOOK_BUILD") == "1"


def progress(items: Iterable[Any], description: str, unit: str = "it") -> tqdm:
    """Wrap `items` in a bar, to loop over or to update, that shows once two seconds have passed."""
    in_notebook = "ipykernel" in sys.modules
    watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(
        items,
        desc=description,
        unit=unit,
        # A notebook paints standard error red, and keeps the paint when the bar is gone.
        file=sys.stdout if in_notebook else sys.stderr,
        delay=2,
        leave=False,
        disable=building_book() or not watched,
    )
