"""Read PhysioNet's annotation files, which mark the beats and the rhythms of a recording.

The `wfdb` package reads every PhysioNet format. We need one, and it is short enough to spare
our users that dependency.
"""

from pathlib import Path

import numpy as np
import pandas as pd

# A file is a list of 16-bit words. The top 6 bits of a word are a code and the low 10 a number,
# which for an annotation is the count of samples since the previous one.
NUMBER_BITS = 10
END = 0  # a word of zeros closes the file
SKIP = 59  # the next two words hold a wait too long for 10 bits: signed, high word first
FIELDS = (60, 61, 62)  # further properties of an annotation, which we do not use
COMMENT = 22  # at sample 0 it describes the file, as "## time resolution: 250" does
TEXT = 63  # a note on the previous annotation follows; the number is its length in bytes


def read_annotations(path: Path) -> pd.DataFrame:
    """Read a file in the MIT annotation format of the WFDB software.

    Returns
    -------
    DataFrame
        One row an annotation, with the columns sample (its time, in samples from the start),
        code (1 for a beat, 28 for a change of rhythm) and note (such as "(AFIB", or empty).
    """
    content = path.read_bytes()
    words = np.frombuffer(content, dtype="<u2", count=len(content) // 2).tolist()
    rows: list[list[int | str]] = []
    now = 0
    position = 0
    while position < len(words) and words[position] != END:
        code, number = divmod(words[position], 2**NUMBER_BITS)
        position += 1
        start = 2 * position  # in bytes
        if code == SKIP:
            high, low = content[start : start + 2], content[start + 2 : start + 4]
            now += int.from_bytes(low + high, "little", signed=True)
            position += 2
        elif code == TEXT:
            if rows:
                rows[-1][-1] = content[start : start + number].decode("latin-1").rstrip("\0")
            position += (number + 1) // 2  # a note is padded to whole words
        elif code not in FIELDS:
            now += number
            rows.append([now, code, ""])
    # The code 0 only moves the time on. Neither it nor a description of the file marks an event.
    rows = [row for row in rows if row[1] != 0 and row[:2] != [0, COMMENT]]
    if position != len(words) - 1 or not rows:
        raise ValueError(
            f"{path} is cut off, empty or no WFDB annotation file. Get it from PhysioNet again."
        )
    return pd.DataFrame(rows, columns=["sample", "code", "note"])
