"""Sizes past which covary refuses at once, rather than run out of memory later."""

import os
from pathlib import Path

from covary.base.errors import CovaryError

# A correlation matrix of this many inputs takes 200 MB, and the set-up holds several.
MAX_ORDER = 5_000
# A model of more inputs is "wide": its correlation stays a structure, and is never written out.
# Each input still takes about a kilobyte, for its name and its law.
MAX_INPUTS = 1_000_000
# A file is read into memory whole.
MAX_FILE_BYTES = 2**31
# A sheet or a text table is read cell by cell, at some 100 bytes of memory for each.
MAX_CELLS = 30_000_000
# A workbook is a zip archive, so a small file can unpack to a huge one.
MAX_UNPACKED_BYTES = 2**29
# What Excel holds: rows under a header, columns, and characters in a cell.
SHEET_ROWS = 2**20 - 1
SHEET_COLUMNS = 2**14
SHEET_TEXT = 2**15 - 1

_BYTES_PER_DOUBLE = 8
_BYTES_PER_GB = 1e9
# The 100 bytes of a cell, in doubles.
_DOUBLES_PER_CELL = 12
# This many doubles (32 MB) fit anywhere, so a small run need not ask the system.
_ALWAYS_FITS = 2**22
# What a 64-bit process can address. It is the limit where the system tells of no other.
_ADDRESSABLE_BYTES = float(2**47)


def check_order(order: int) -> None:
    """Refuse to write out a matrix of too many inputs."""
    if order > MAX_ORDER:
        raise CovaryError(
            f"{order:,} inputs are more than the limit of {MAX_ORDER:,} for a whole matrix. "
            "State the correlation by section or by factor, or split the model into groups that "
            "are independent of each other."
        )


def check_inputs(count: int) -> None:
    """Refuse a model with too many inputs."""
    if count > MAX_INPUTS:
        raise CovaryError(
            f"{count:,} inputs are more than the limit of {MAX_INPUTS:,}. "
            "Merge the smallest, or split the model."
        )


def check_cells(count: int) -> None:
    """Refuse a sheet or a text table with too many cells."""
    way_out = "Delete stray cells far from the rest, or use Parquet."
    if count > MAX_CELLS:
        raise CovaryError(f"it spans {count:,} cells, past the limit of {MAX_CELLS:,}. {way_out}")
    check_memory("its cells", _DOUBLES_PER_CELL * count, way_out)


def check_memory(what: str, numbers: float, way_out: str) -> None:
    """Refuse to hold this many doubles if they cannot fit in memory.

    Call it before making a large array, so that the user gets an error and not a crash.

    Parameters
    ----------
    what : str
        What would be held, as the subject of the message, such as "1,000,000 matrices".
    numbers : float
        How many doubles would be held at once.
    way_out : str
        A sentence that says what the user can do instead.

    Raises
    ------
    CovaryError
        If they exceed the memory of the machine, the container or the process.
    """
    if numbers <= _ALWAYS_FITS:
        return
    wanted = _BYTES_PER_DOUBLE * numbers
    room = _memory()
    if wanted > room:
        raise CovaryError(
            f"{what} would take {wanted / _BYTES_PER_GB:,.1f} GB, and there is room for "
            f"{room / _BYTES_PER_GB:,.1f} GB. {way_out}"
        )


def _memory() -> float:
    """The least of the machine's memory, the container's and what the process may still map."""
    return min(_machine_memory(), _container_memory(), _unmapped_memory())


def _machine_memory() -> float:
    try:
        return min(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), _ADDRESSABLE_BYTES)
    except (AttributeError, OSError, ValueError):
        return _ADDRESSABLE_BYTES


def _container_memory() -> float:
    try:
        return int(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):
        return _ADDRESSABLE_BYTES


def _unmapped_memory() -> float:
    """What is left under a limit on the address space, as `ulimit -v` sets one."""
    try:
        import resource  # noqa: PLC0415 (Windows has no such module)

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    except (ImportError, OSError, ValueError):
        return _ADDRESSABLE_BYTES
    if limit == resource.RLIM_INFINITY:
        return _ADDRESSABLE_BYTES
    try:
        mapped_pages = int(Path("/proc/self/statm").read_text().split()[0])
    except (OSError, ValueError):
        return limit
    return limit - mapped_pages * resource.getpagesize()
