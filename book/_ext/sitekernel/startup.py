"""Each kernel of a build runs this before its first cell, and in the chapter's own namespace."""


def _prepare_kernel() -> None:
    # Imported in here, so that a chapter that forgets an import still fails.
    import sys
    from pathlib import Path

    sys.path.append(str(Path(__file__).parents[1]))

    import tembm
    from sitekernel.static import explore

    vars(tembm)["explore"] = explore


_prepare_kernel()
