import contextlib
import gc
import io
import os
import types
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from covary.base.registry import registry
from covary.cli import run

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"


def pytest_collection_modifyitems(items):
    """Skip the long tests unless they are asked for."""
    if not int(os.environ.get("COVARY_LONG_TESTS", "0")):
        for item in filter(is_long, items):
            item.add_marker(pytest.mark.skip("it is long: `make test-long` runs it"))
    # Each full search for garbage would otherwise go through every module and every test.
    gc.freeze()


def is_long(item):
    mark = item.get_closest_marker("long")
    if mark is None:
        return False
    case = item.name.removeprefix(item.originalname)
    return not mark.args or any(text in case for text in mark.args)


@pytest.fixture
def data():
    """The folder of public matrices and real users' files, which is not part of the project."""
    folder = Path(os.environ.get("COVARY_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data is absent")
    return folder


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Works in an empty folder, and writes files there."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        if isinstance(content, dict):
            import xlsxwriter

            with xlsxwriter.Workbook(name) as book:
                for title, rows in content.items():
                    sheet = book.add_worksheet(title)
                    for place, row in enumerate(rows):
                        sheet.write_row(place, 0, row)
        else:
            Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture
def cli(write):
    def cli(*arguments):
        out, err = io.TextIOWrapper(io.BytesIO(), write_through=True), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            warnings.catch_warnings(),
        ):
            # Python hides other libraries' deprecations from users, but pytest shows them.
            warnings.filterwarnings("ignore", category=DeprecationWarning, module="(?!covary)")
            status = run(list(map(str, arguments)))
        return types.SimpleNamespace(
            status=status, out=out.buffer.getvalue().decode(), err=err.getvalue()
        )

    return cli


@pytest.fixture
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_entries", list(registry.entries))
