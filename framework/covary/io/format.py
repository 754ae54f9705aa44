"""The interface of a file format, and the model that one reads."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

import attrs
import numpy as np

from covary.account.report import Report
from covary.base.arrays import Array
from covary.base.errors import CovaryError, suggestion
from covary.base.input_file import File, notes_of
from covary.base.installed_formats import AnyFormat, Installed
from covary.base.notes import Note
from covary.matrix.correlation import Correlation
from covary.matrix.factors import loadings_table
from covary.matrix.loadings_table import LoadingsTable, from_columns
from covary.matrix.square import Square, as_square
from covary.model.target import Target
from covary.run.sample import Sample

if TYPE_CHECKING:
    import pyarrow

ArrowTable: TypeAlias = "pyarrow.Table"

# The keyword arguments of `Correlation` that steer a repair.
CONTROL_NAMES = ("fixed", "weights", "lower", "upper", "min_eigenvalue")


@attrs.frozen(eq=False)
class Model:
    """What a file says of a model, before the user's own arguments replace parts of it.

    A format returns this in place of a `Target` so that an error can name the file, and so that
    the user's own correlation or measure can replace one that is missing.

    Parameters
    ----------
    marginals, measure, unstated, lags, notes, sections, outputs, rows, seed, pipeline
        As for `Target`. A `measure` of None means that the file omits one that it should state.
    learned, missing
        As for `Target`.
    correlation
        As for `Target`, or a function of no arguments that returns it. The function is not
        called if the user gives another correlation.
    controls : mapping
        The keyword arguments of `Correlation` that steer a repair.
    command_line_only : bool, default False
        Whether `rows`, `seed` and `pipeline` are only the command line's defaults, and so are
        left out of the Target.
    """

    marginals: Mapping[str, object]
    correlation: object = None
    measure: str | None = "pearson"
    unstated: str | None = attrs.field(default=None, kw_only=True)
    lags: Mapping[int, object] = attrs.field(factory=dict, kw_only=True)
    notes: Sequence[str] = attrs.field(default=(), kw_only=True)
    controls: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    rows: int | None = attrs.field(default=None, kw_only=True)
    seed: int | None = attrs.field(default=None, kw_only=True)
    pipeline: Any = attrs.field(default=None, kw_only=True)
    sections: Mapping[str, Sequence[str]] = attrs.field(factory=dict, kw_only=True)
    outputs: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    learned: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    missing: Mapping[str, float] = attrs.field(factory=dict, kw_only=True)
    command_line_only: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        # A TypeError here is a crash inside the format, so the user is told whose fault it is.
        if isinstance(self.notes, str) or not isinstance(self.notes, Sequence):
            raise TypeError(f"notes must be a list of sentences, not {self.notes!r}")
        for key in self.controls:
            if key not in CONTROL_NAMES:
                raise TypeError(f"there is no control '{key}'. {suggestion(key, CONTROL_NAMES)}")

    def _line_of(self, name: str) -> int | None:
        """The line on which an input is defined, if that is known."""
        return None

    def _place_of(self, name: str) -> str | None:
        """The same in words."""
        line = self._line_of(name)
        return None if line is None else f"line {line}"

    def _notes_on_measure(self) -> list[Note]:
        """What to say of `measure`, if the user gives no other."""
        return []


class Format(AnyFormat):
    """A kind of file that holds models, matrices, tables or reports.

    State the `suffixes`, and write any of the `read_` and `write_` methods. Register the class
    with `covary.register`, or list it in the hook `covary_formats`. It then works in `load`,
    `read_correlation`, `fit`, `reorder`, every `save`, and on the command line.

    covary opens each file, and lets one that is written appear only when it is complete. Refuse
    a bad file with `CovaryError`. Any other exception becomes one that names the format.

    Attributes
    ----------
    suffixes : tuple of str
        How the names of its files end, as in `(".json",)`. A format that has `recognises` may
        leave this empty, to be asked about every file.
    has_groups : bool
        Whether a file may hold several models, among which `file.group` chooses.

    Examples
    --------
    >>> import covary
    >>> from pathlib import Path
    >>> @covary.register
    ... class Laws(covary.Format):
    ...     suffixes = (".laws",)
    ...
    ...     def read_model(self, file):
    ...         lines = [line.partition("~") for line in file.text.splitlines()]
    ...         return covary.Target({name: law for name, _, law in lines})
    >>> _ = Path("project.laws").write_text("cost ~ gamma(2)")
    >>> covary.load("project.laws").names
    ('cost',)
    """

    suffixes: tuple[str, ...] = ()
    has_groups: bool = False
    # Whether it reads the `family` that is given to `load`.
    _takes_family = False

    def recognises(self, file: File) -> bool:
        """Say whether a file with one of the suffixes is this format's. By default all are.

        Write this for a layout that shares a suffix with others, such as a CSV file with special
        headings. The files that it declines are read as if it were not there.

        Parameters
        ----------
        file : covary.kit.File
            The file that is to be read.

        Returns
        -------
        bool
            Whether to read it. To raise `CovaryError` is to decline.
        """
        return True

    def read_model(self, file: File) -> Target | Model | None:
        """Read a model, for `load`, `covary sample` and `covary check`.

        Parameters
        ----------
        file : covary.kit.File
            Its `text` or `content` is what to read. Tell `file.note` of anything that is skipped.

        Returns
        -------
        Target, covary.kit.Model or None
            None if this file holds no model, as when it holds a matrix alone.
        """
        raise self._unable("read a model")

    def read_matrix(self, file: File) -> object:
        """Read a matrix, wherever a correlation or a control may be a file.

        Parameters
        ----------
        file : covary.kit.File
            The file to read.

        Returns
        -------
        object
            `{(a, b): r}`, `[(a, b, r), ...]`, an array with NaN for blanks, or a labelled frame.
        """
        raise self._unable("read a matrix")

    def read_table(self, file: File) -> object:
        """Read a table of data, for `fit`, `reorder` and `--given`.

        Parameters
        ----------
        file : covary.kit.File
            The file to read.

        Returns
        -------
        object
            A dict of columns, an array, or a pandas, polars or Arrow table.
        """
        raise self._unable("read a table of data")

    def write_model(self, target: Target, file: BinaryIO) -> None:
        """Write a model, for `Target.save` and `covary fit`.

        Parameters
        ----------
        target : Target
            Refuse one that the format cannot hold in full.
        file : binary file
            Open for writing.
        """
        raise self._unable("write a model")

    def write_matrix(self, values: Array, names: Sequence[str] | None, file: BinaryIO) -> None:
        """Write the result of `repair`.

        Parameters
        ----------
        values : ndarray
            The square matrix.
        names : sequence of str, or None
            The labels of its rows and columns, if it has any.
        file : binary file
            Open for writing.
        """
        raise self._unable("write a matrix")

    def write_table(self, chunks: Iterable[ArrowTable], file: BinaryIO) -> None:
        """Write rows, for `Sample.save` and the command line's `-o`.

        Parameters
        ----------
        chunks : iterable of pyarrow.Table
            One or more tables with the same columns, which can be gone through once. Write each
            as it comes, since together they may not fit in memory.
        file : binary file
            Open for writing.
        """
        raise self._unable("write rows")

    def write_report(self, report: Report, sample: Sample | None, file: BinaryIO) -> None:
        """Write a report, for `Report.save`, `Sample.save_report` and `--report`.

        Parameters
        ----------
        report : Report
            `report.to_dict()` has all of it as plain data.
        sample : Sample or None
            The rows that it describes, or the first of them, if they are at hand.
        file : binary file
            Open for writing.
        """
        raise self._unable("write a report")

    def check_rows(self, count: int) -> None:
        """Raise `CovaryError` if a file cannot hold so many rows. This is asked before the work.

        Parameters
        ----------
        count : int
            How many rows `write_table` would get.
        """

    def _unable(self, job: str) -> CovaryError:
        return CovaryError(f"the format {type(self).__name__} cannot {job}.")

    def _implements(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Format, method)

    def _read_loadings(self, reader: Installed, file: File) -> LoadingsTable:
        table = self.read_table(file)
        with reader.converting(table, "a table"):
            if isinstance(table, Mapping):
                read = from_columns(
                    list(table), [np.asarray(each) for each in table.values()], None
                )
            else:
                read = loadings_table(table)
        return attrs.evolve(read, notes=(*read.notes, *notes_of(file)))

    def _read_square(self, reader: Installed, file: File) -> Square:
        matrix = self.read_matrix(file)
        if isinstance(matrix, Square):
            square = matrix
        else:
            with reader.converting(matrix, "a matrix"):
                square = as_square(matrix)
        own_notes = matrix.notes if isinstance(matrix, Correlation) else square.notes
        return attrs.evolve(square, notes=(*own_notes, *notes_of(file)))
