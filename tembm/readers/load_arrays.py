"""Arrays out of MATLAB and NumPy files."""

import io
import math
import struct
import warnings
import zlib
from contextlib import suppress

import numpy as np

from tembm.readers.text.decode import check_size, failing_as

_COMPRESSED = 15  # the type of a data element that holds a zlib stream
_BLOCK = 2**14  # bytes, which zlib can inflate to 17 MB at most
_MATLAB_CLASSES = {"O": "cell array", "V": "struct", "U": "text"}  # by NumPy's kind of dtype


def is_matlab(content: bytes) -> bool:
    """Tell a MATLAB file from a text that happens to begin with that word."""
    return content.startswith(b"MATLAB") and 0 in content[116:128]


def is_npy(content: bytes) -> bool:
    """Tell whether `numpy.save` wrote the file."""
    return content.startswith(b"\x93NUMPY")


def load_npy(content: bytes) -> np.ndarray:
    """Return the array in an .npy file. Nothing is unpickled."""
    if b"'|O'" in content[:200]:
        raise ValueError(
            "The .npy file holds Python objects, which are not read, since they can run code. If "
            "you trust it, call read_tracks(numpy.load(file, allow_pickle=True))."
        )
    with failing_as("The .npy file cannot be read"):
        return np.load(io.BytesIO(content), allow_pickle=False)


def _check_unpacked_size(content: bytes) -> None:
    """Inflate the variables without keeping them, since a stated size may be false."""
    order = "<" if content[126:128] == b"IM" else ">"
    position, total = 128, 0
    while position + 8 <= len(content):
        element, size = struct.unpack_from(order + "II", content, position)
        position += 8 + size
        if element == _COMPRESSED:
            stream, packed = zlib.decompressobj(), content[position - size : position]
            for start in range(0, len(packed), _BLOCK):
                total += len(stream.decompress(packed[start : start + _BLOCK]))
                check_size(total, "Its unpacked content")


def load_matlab(content: bytes, variable: str | None) -> np.ndarray:
    """Return the matrix or cell array that `variable` names, or the only one that there is."""
    import scipy.io

    if content.startswith(b"MATLAB 7.3"):
        raise ValueError("MATLAB's v7.3 (HDF5) is not read; use save(file, name, '-v7').")
    with failing_as("The MATLAB file cannot be read"):
        _check_unpacked_size(content)
        with suppress(TypeError):  # whosmat cannot list MATLAB's objects, such as strings
            shapes = [shape for _, shape, _ in scipy.io.whosmat(io.BytesIO(content))]
            check_size(8 * sum(map(math.prod, shapes)), "Its unpacked content")
        with warnings.catch_warnings(action="ignore"):  # that those objects all share one name
            loaded = scipy.io.loadmat(io.BytesIO(content))
    usable, contents = [], []
    for name, value in loaded.items():
        if type(value) is np.ndarray and not name.startswith("__"):
            kind = _MATLAB_CLASSES.get(value.dtype.kind, "matrix")
            contents.append(f"{name} is a {kind} of shape {value.shape}")
            if kind == "cell array" or (kind == "matrix" and min(value.shape) > 1):
                usable.append(name)
    found = [name for name in usable if variable in (None, name)]
    if len(found) == 1:
        return loaded[found[0]]
    choice = f"Pass variable= one of {usable}. " if usable else ""
    raise ValueError(
        f"{choice}In this file, {'; '.join(contents[:12]) or 'there is no plain array'}. Tracks "
        "are read from a matrix (points, columns) or a cell array of such matrices, and not from "
        "structs, tables or sparse matrices. For any other layout, pass read_tracks a DataFrame "
        "with the columns particle, frame, x and y; scipy.io.loadmat opens the file."
    )
