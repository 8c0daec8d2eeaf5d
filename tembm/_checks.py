"""The argument checks and the warning that the whole package shares."""

import math
import numbers


class DataWarning(UserWarning):
    """The data may not mean what the analysis assumes; the message names a remedy."""


def whole_number(name: str, value: object, minimum: int = 1) -> int:
    """Return `value` as an int, or say why it is not a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ValueError(f"{name} is {value!r}; pass a whole number of at least {minimum}.")
    return int(value)


def check_path(path: object, size: int) -> None:
    """Say why `path` is not the number of one of so many paths, if it is not."""
    if not isinstance(path, numbers.Integral) or not -size <= int(path) < size:
        raise ValueError(
            f"path is {path!r}; pass a row from 0 to {size - 1}. The row of a named particle is "
            "labels.get_loc(name)."
        )


def positive(name: str, value: object) -> float:
    """Return `value` as a float, or say why it is not a positive, finite number."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} is {value!r}; pass a positive, finite number.")
    return float(value)


def probability(name: str, value: object) -> float:
    """Return `value` as a float, or say why it does not lie strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} is {value!r}; pass a number strictly between 0 and 1.")
    return float(value)
