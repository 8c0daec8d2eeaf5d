"""How many threads to use, and the control of those that linear algebra starts."""

import os
from functools import cache

from threadpoolctl import ThreadpoolController


def cores() -> int:
    """Return the number of threads to use: every available core, or OMP_NUM_THREADS if lower."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(count or 1, int(limit))) if limit.isdecimal() else count or 1


@cache
def blas() -> ThreadpoolController:
    """Return the control of the linear algebra threads, which is slow to set up."""
    return ThreadpoolController().select(user_api="blas")
