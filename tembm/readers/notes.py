"""What a reader assumed or left out. The notes become warnings once the reading has succeeded."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tembm._checks import DataWarning

_notes: ContextVar[list[str]] = ContextVar("notes")


def note(text: str) -> None:
    """Add a note to the reading that is under way, unless it has that note already."""
    notes = _notes.get([])
    if text not in notes:
        notes.append(text)


@contextmanager
def warn_of_notes(stacklevel: int = 4) -> Iterator[list[str]]:
    """Collect the notes of a block or a decorated function, and warn its caller at the end."""
    notes: list[str] = []
    _notes.set(notes)
    yield notes
    for text in notes:
        warnings.warn(text, DataWarning, stacklevel)
