"""Reading and writing files through whichever registered format suits them.

Target, Sample and the rest lie above this layer, so they are only passed along here.
`covary.Format` states their types.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from covary.base.errors import CovaryError, located
from covary.base.files import PathLike, replacing
from covary.base.format_choice import missing_formats, reader_for, writer_for
from covary.base.input_file import File, forget_notes, open_file
from covary.base.installed_formats import Installed, Job


class _Parts:
    """An iterator that remembers a failure, after which a generator would seem to have ended."""

    def __init__(self, parts: Iterable[Any]) -> None:
        self._parts = iter(parts)
        self.has_failed = False

    def __iter__(self) -> "_Parts":
        return self

    def __next__(self) -> Any:
        try:
            return next(self._parts)
        except BaseException as error:
            if not isinstance(error, StopIteration):
                self.has_failed = True
            raise


class Chunks:
    """Rows to be written. Iterating gives them once, as Arrow tables of one schema.

    Each of `parts` is a Sample, or has `to_arrow`, `values` and `labels` as one does.
    `verbatim` holds the cells as they were typed, if the rows came from a file.
    """

    def __init__(self, parts: Iterable[Any], count: int, verbatim: Any = None) -> None:
        self.parts = _Parts(parts)
        self.count = count
        self.verbatim = verbatim

    def __iter__(self) -> "Chunks":
        return self

    def __next__(self) -> Any:
        return next(self.parts).to_arrow()

    def were_all_taken(self) -> bool:
        """False too if the drawing of a part failed, and the format hid the error."""
        return next(self.parts, None) is None and not self.parts.has_failed


def read_matrix(address: PathLike) -> object:
    """The matrix in a file, in any form that a correlation may be given in."""
    return matrix_in(open_file(address))


def matrix_in(file: File, reader: Installed | None = None) -> object:
    with reading(file, "read_matrix", reader) as chosen:
        return chosen.format._read_square(chosen, file)


def read_loadings(address: PathLike) -> Any:
    """The factor loadings in a file, which any format of tables can hold."""
    file = open_file(address)
    with reading(file, "read_table") as chosen:
        format: Any = chosen.format
        return format._read_loadings(chosen, file)


@contextmanager
def reading(file: File, job: Job, reader: Installed | None = None) -> Iterator[Installed]:
    """The format for this job, unless `reader` is given.

    An error inside names the file, and a crash the format too.
    """
    with located(str(file.path)):
        reader = reader or reader_for(file, job)
        forget_notes(file)
        try:
            with reader.answering():
                yield reader
        except CovaryError as error:
            missing = missing_formats(reader, file)
            if not missing:
                raise
            raise type(error)(" ".join([str(error), *missing])) from error.__cause__


def save_model(target: object, path: PathLike) -> None:
    _write(path, "write_model", target)


def save_matrix(values: object, names: object, path: PathLike) -> None:
    _write(path, "write_matrix", values, names)


def save_report(report: object, sample: object, path: PathLike) -> None:
    _write(path, "write_report", report, sample)


def save_sample(sample: Any, path: PathLike) -> None:
    save_chunks(chunks_of(sample), path)


def chunks_of(sample: Any) -> Chunks:
    return Chunks([sample], len(sample), sample._verbatim)


def save_chunks(chunks: Chunks, path: PathLike) -> None:
    """Write rows that may be too many to hold at once."""
    write_chunks_with(writer_of_rows(path, chunks.count), chunks, path)


def write_chunks_with(writer: Installed, chunks: Chunks, path: PathLike) -> None:
    with _writing(writer, path) as file:
        _call(writer, "write_table", chunks, file)
        if not chunks.were_all_taken():
            raise writer.fault("stopped before the last rows. Tell its author")
        if chunks.count:
            _refuse_empty(writer, file)


def writer_of_rows(path: PathLike, count: int) -> Installed:
    """The format that writes rows to this path, once it has agreed to take so many."""
    writer = writer_for(path, "write_table")
    with writer.answering():
        writer.format.check_rows(count)
    return writer


def _write(path: PathLike, job: Job, *contents: object) -> None:
    write_with(writer_for(path, job), path, job, *contents)


def write_with(writer: Installed, path: PathLike, job: Job, *contents: object) -> None:
    with _writing(writer, path) as file:
        _call(writer, job, *contents, file)
        if job != "write_report":  # A list of a report's warnings may well be empty.
            _refuse_empty(writer, file)


def _call(writer: Installed, job: Job, *arguments: object) -> None:
    returned = getattr(writer.format, job)(*arguments)
    # `return file.write(...)` gives a count, which does no harm.
    if returned is not None and not isinstance(returned, int):
        raise writer.fault("returned its content, and must write it to the file. Tell its author")


def _refuse_empty(writer: Installed, file: BinaryIO) -> None:
    if not file.closed:  # A text wrapper closes the file that it wraps.
        file.flush()
    written = Path(file.name)
    if written.is_file() and written.stat().st_size == 0:  # A pipe or a device has no size.
        raise writer.fault("wrote nothing to the file. Tell its author")


@contextmanager
def _writing(writer: Installed, path: PathLike) -> Iterator[BinaryIO]:
    """A file that appears only when complete. A full disk is not the format's fault."""
    with replacing(path) as file, writer.answering(is_writing=True):
        yield file
