"""A file that is being read, opened from an address such as `book.xlsx#Sheet!D6:K13`."""

import os
import re
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar

import attrs

from covary.base.decoding import decode
from covary.base.errors import CovaryError
from covary.base.files import PathLike, as_path, read_bytes
from covary.base.notes import Note

T = TypeVar("T")

# The first bytes of a zip archive (xlsx, xlsb, ods) and of a compound file (xls).
_WORKBOOK_SIGNATURES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")


@attrs.define(eq=False, slots=False)
class File:
    """A file that a `Format` is asked to read, with what the user asked of it.

    Attributes
    ----------
    path : pathlib.Path
        Where it is. Paths that it mentions should start from `path.parent`.
    content : bytes
        All of it.
    sheet, span : str
        The sheet and the range that an address such as `book.xlsx#Sheet!D6:K13` names, or "".
    group : str or None
        The `group` that was given to `load`.
    correlation : object
        The `correlation` that was given to `load` in place of the file's own, or None. covary
        makes that replacement itself.
    """

    path: Path
    content: bytes = attrs.field(repr=False)
    sheet: str = ""
    span: str = ""
    group: str | None = None
    correlation: object = None
    # The `family` that was given to `load`.
    _family: str | None = attrs.field(default=None, kw_only=True)
    _encoding_notes: tuple[Note, ...] = attrs.field(default=(), init=False, repr=False)
    _notes: list[Note] = attrs.field(factory=list, init=False, repr=False)
    _parsed: dict[object, Any] = attrs.field(factory=dict, init=False, repr=False)

    @cached_property
    def text(self) -> str:
        """The content as text with plain line ends. An assumed encoding goes into the report."""
        text, self._encoding_notes = decode(self.content)
        return text

    def note(self, text: str, kind: Literal["info", "warning"] = "info") -> None:
        """Tell the report of something in the file that was skipped or guessed.

        Parameters
        ----------
        text : str
            A sentence. covary puts the file's name in front.
        kind : {"info", "warning"}
            "warning" if it looks as if it should change the law.
        """
        self._notes.append(Note(text, kind))


def open_file(
    address: PathLike,
    *,
    group: str | None = None,
    correlation: object = None,
    family: str | None = None,
) -> File:
    """Read the file that an address names."""
    name, part = _split_address(address)
    path = Path(name)
    content = read_bytes(path)
    if ":" in part:  # A sheet's name cannot hold a colon.
        sheet, _, span = part.rpartition("!")
    else:
        sheet, span = part, ""
    # A spreadsheet puts quotes round such a name as Bob's, and doubles the one inside.
    if sheet.startswith("'"):
        sheet = sheet.replace("''", "'")
    file = File(path, content, sheet.strip("'"), span, group, correlation, family=family)
    if sheet and not is_workbook(file):
        raise CovaryError(f"{name} is not a workbook, so it has no sheet '{sheet}'.")
    return file


def _split_address(address: PathLike) -> tuple[str, str]:
    """The file's name and what follows its #. A file may have a # in its own name."""
    name = str(as_path(address))
    if os.path.exists(name):  # noqa: PTH110 (Path's may raise)
        return name, ""
    # A Path would tidy away slashes in a sheet's name.
    typed = os.path.expanduser(address) if isinstance(address, str) else name  # noqa: PTH111
    found = re.fullmatch(r"(.+?\.\w+)#(.*)", typed)
    if found is None:
        return name, ""
    return found[1], found[2]


def is_workbook(file: File) -> bool:
    return file.content.startswith(_WORKBOOK_SIGNATURES)


def parsed_once(file: File, parse: Callable[[File], T]) -> T:
    """`parse(file)`, remembered, since several formats may look at one file."""
    if parse not in file._parsed:
        file._parsed[parse] = parse(file)
    result: T = file._parsed[parse]
    return result


def add_notes(file: File, notes: Iterable[Note]) -> None:
    file._notes.extend(notes)


def forget_notes(file: File) -> None:
    """Drop what other formats said of the file while they only looked at it."""
    file._notes.clear()


def notes_of(file: File) -> tuple[Note, ...]:
    """All that was skipped or guessed in the file."""
    return with_file_name(file, [*file._encoding_notes, *file._notes])


def with_file_name(file: File, notes: Iterable[Note]) -> tuple[Note, ...]:
    """Each note once, with the file's name in front, since a report may draw on several files."""
    return tuple(Note(f"{file.path.name}: {note}", note.kind) for note in dict.fromkeys(notes))
