"""WFDB annotation files. The values are made up."""

import numpy as np

from tembm.data.annotations import read_annotations

BEAT, COMMENT, SKIP, TEXT = (code * 1024 for code in (1, 22, 59, 63))


def words(*values):
    return np.array(values, dtype="<u2").tobytes()


def test_the_time_resolution_is_no_annotation_but_a_later_comment_is(tmp_path):
    # As WFDB writes it: a comment at sample 0, then one sample back and an empty code forward.
    header = words(COMMENT, TEXT + 23) + b"## time resolution: 250\0"
    header += words(SKIP, 0xFFFF, 0xFFFF, 1)
    events = words(BEAT + 50, BEAT + 200, COMMENT + 10, TEXT + 2) + b"ok"
    (tmp_path / "a.qrs").write_bytes(header + events + words(0))
    found = read_annotations(tmp_path / "a.qrs")
    assert found.to_numpy().tolist() == [[50, 1, ""], [250, 1, ""], [260, 22, "ok"]]
