"""Arrays out of MATLAB and NumPy files."""

import io
import math
import struct
import zlib

import numpy as np

from tembm.readers.text.decode import TooLarge, check_size

_COMPRESSED = 15  # the type of a data element that holds a zlib stream


def is_matlab(content: bytes) -> bool:
    """Tell a MATLAB file from a text that happens to begin with that word."""
    return content.startswith(b"MATLAB") and 0 in content[116:128]


def is_npy(content: bytes) -> bool:
    """Tell whether `numpy.save` wrote the file."""
    return content.startswith(b"\x93NUMPY")


def load_npy(content: bytes) -> np.ndarray:
    """Return the array in an .npy file. Nothing is unpickled."""
    try:
        return np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise ValueError(
            "The .npy file is damaged, or holds Python objects, which are not read. Save one "
            "matrix with the columns particle, frame, x and y."
        ) from error


def _check_unpacked_size(content: bytes) -> None:
    """Inflate the variables without keeping them, since a stated size may be false."""
    order = "<" if content[126:128] == b"IM" else ">"
    position, total = 128, 0
    while position + 8 <= len(content):
        element, size = struct.unpack_from(order + "II", content, position)
        position += 8 + size
        if element == _COMPRESSED:
            stream = zlib.decompressobj()
            for start in range(position - size, min(position, len(content)), 1 << 14):
                total += len(stream.decompress(content[start : min(start + (1 << 14), position)]))
                check_size(total, "Its unpacked content")


def load_matlab(content: bytes, variable: str | None) -> np.ndarray:
    """Return the matrix or cell array that `variable` names, or the only one that there is."""
    import scipy.io

    if content.startswith(b"MATLAB 7.3"):
        raise ValueError("MATLAB's v7.3 (HDF5) is not read; use save(file, name, '-v7').")
    try:
        _check_unpacked_size(content)
        listed = scipy.io.whosmat(io.BytesIO(content))
        check_size(8 * sum(math.prod(shape) for _, shape, _ in listed), "Its unpacked content")
        loaded = scipy.io.loadmat(io.BytesIO(content))
    except TooLarge:
        raise
    except Exception as error:  # scipy raises many kinds for a bad file
        raise ValueError(
            f"The MATLAB file is damaged or cut off ({error}); save it again."
        ) from error
    usable = [
        name
        for name, shape, kind in listed
        if kind == "cell" or (min(shape) > 1 and kind not in ("struct", "char", "sparse"))
    ]
    found = [name for name in usable if variable in (None, name)]
    if not usable:
        raise ValueError("The file has no matrix or cell array; save the tracks as one of those.")
    if len(found) != 1:
        raise ValueError(f"Choose the tracks: pass variable= one of {usable}.")
    return loaded[found[0]]
