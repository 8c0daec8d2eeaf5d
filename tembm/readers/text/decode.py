"""From a file to its text, within a size limit."""

import codecs
import csv
import io
import json
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

Source = str | os.PathLike[str] | IO[bytes]

MAX_BYTES = 1_000_000_000
SEPARATORS = "\t;,|"
_SHEET_ROWS = 2**20

# Kinds of file that are not read: how each begins, its name, and what to do instead.
_UNSUPPORTED = [
    (rb"\x89HDF", "HDF5", "export it as CSV, or call read_tracks(pandas.read_hdf(file))"),
    (rb"PAR1[\0-\x1f]", "Parquet", "call read_tracks(pandas.read_parquet(file))"),
    (rb"ARROW1\0", "Feather", "call read_tracks(pandas.read_feather(file))"),
    (rb"CDF[\x01\x02\x05]", "NetCDF", "export it as CSV"),
    (rb"SQLite format 3", "an SQLite database", "export the table as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook", "save it as .xlsx or CSV"),
    (rb"PK\x03\x04.{26}mimetype", "an OpenDocument file", "save it as .xlsx or CSV"),
    (rb"PK\x03\x04.{26}\w+\.npy", "an .npz archive", "call read_tracks(numpy.load(file)[name])"),
    (rb"PK\x03\x04|\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf", "a compressed archive", "unpack it"),
    (
        rb"\x80[\x02-\x05]",
        "a pickle",
        "pickles are not read, since they can run code; save it as CSV",
    ),
    (rb"II[*+]\0|MM\0[*+]|\x89PNG|\xff\xd8\xff", "an image", "run a tracker on it first"),
    (rb"%PDF-", "a PDF", "export the table as CSV"),
    (rb"\s*<(?i:!doctype html|html)", "a web page", "download the data file that it links to"),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON", "export it as CSV"),
]


class TooLarge(ValueError):
    """The file is past the size limit."""


def check_size(size: float, what: str = "The file") -> None:
    """Refuse anything past the size limit."""
    if size > MAX_BYTES:
        raise TooLarge(
            f"{what} is larger than the limit of {MAX_BYTES / 1e6:,.0f} MB; "
            "export fewer columns, or split it into parts."
        )


@contextmanager
def failing_as(problem: str) -> Iterator[None]:
    """Turn the many kinds of error that a library raises for a bad file into a ValueError."""
    try:
        yield
    except TooLarge:
        raise
    except Exception as error:
        raise ValueError(f"{problem} ({error}); save it again.") from error


def read_bytes(source: Source) -> bytes:
    """Return the content of a local path or an open file. Nothing is ever fetched."""
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(size)
            return file.read() if size else read_bytes(file)  # a pipe states no size
    content = io.BytesIO()
    while block := source.read(1 << 20):
        content.write(block.encode() if isinstance(block, str) else block)
        check_size(content.tell())
    return content.getvalue()


def _refuse_unsupported(content: bytes) -> None:
    for start, name, remedy in _UNSUPPORTED:
        if re.match(start, content[:200], re.S):
            raise ValueError(f"The file is {name}, which is not supported; {remedy}.")


def decode(content: bytes, encoding: str | None = None) -> str:
    """Return the text of a file, with plain line ends."""
    _refuse_unsupported(content)
    if encoding is not None:
        guesses = [encoding]
    elif (marked := json.detect_encoding(content)) in ("utf-16", "utf-32"):  # by its first bytes
        guesses = [marked]
    elif 0 in content[:40]:  # UTF-16 with no mark: every other byte of plain text is zero
        guesses = ["utf-16-le" if content[:40].index(0) % 2 else "utf-16-be"]
    else:  # code pages agree on digits and separators, so a wrong one can only garble names
        guesses = ["utf-8", "cp1252", "latin-1"]
    for guess in guesses:
        try:
            text = content.decode(guess)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    raise ValueError(
        f"The file is not {encoding or 'plain'} text. Save it as CSV or .xlsx, or pass its "
        "encoding, such as encoding='utf-16'."
    )


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """Return the text of a file as UTF-8 for pandas, with plain line ends."""
    unmarked = content.removeprefix(codecs.BOM_UTF8)
    if encoding is None and unmarked.isascii() and 0 not in unmarked:
        _refuse_unsupported(unmarked)  # ASCII needs no decoding, which would copy it twice
        return unmarked.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return decode(content, encoding).encode()


def workbook_sheets(content: bytes, sheet: str | None) -> dict[str, bytes]:
    """Return the sheets of an .xlsx file as CSV in UTF-8. Any other file has none."""
    if not content.startswith(b"PK\x03\x04"):
        return {}
    import openpyxl  # slow to import; it parses through defusedxml, which refuses entities

    texts: dict[str, bytes] = {}
    with failing_as("The workbook cannot be read, and may be cut off"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if not any(member.filename.startswith("xl/") for member in members):
            return {}
        check_size(sum(member.file_size for member in members), "The unpacked workbook")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in book.worksheets:
            if sheet in (None, page.title):
                texts[page.title] = _sheet_as_csv(page, used=sum(map(len, texts.values())))
    if not texts:
        raise ValueError(f"There is no sheet {sheet!r}; pass sheet= one of {book.sheetnames}.")
    return texts


def _sheet_as_csv(page: Any, used: int) -> bytes:
    """Write a sheet as text; the sheets before it have taken `used` of the size limit."""
    page.reset_dimensions()  # the stated size is often wrong
    text = io.StringIO(newline=None)
    writer = csv.writer(text)
    for number, row in enumerate(page.values):
        if number == _SHEET_ROWS:
            raise ValueError("it has more rows than a sheet can hold")
        # An exponent keeps the number 1.234 from being taken for a thousand.
        cells = [f"{cell:.16e}" if isinstance(cell, float) and cell % 1 else cell for cell in row]
        if len(cells) == 1 and isinstance(cells[0], str):  # CSV opened with the wrong separator
            text.write(cells[0] + "\n")
        else:
            writer.writerow(cells)
        check_size(used + text.tell(), "The unpacked workbook")
    return text.getvalue().encode()
