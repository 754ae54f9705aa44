"""Runs the examples of a page. As a script, it renews the tutorials' outputs and figures."""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
import types
import warnings
from pathlib import Path

from covary.cli import run as command
from helpers import ROOT

BLOCK = re.compile(r"(?:<!-- (.*?) -->\n)?```(\w+)\n((?s:.*?))```")


def with_true_outputs(page, module):
    """The page's text, in which each output is what the block before it prints."""
    printed = ""

    def run_block(block):
        nonlocal printed
        mark, language, text = block.groups("")
        if mark.startswith("file: "):
            path = Path(mark.removeprefix("file: "))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        elif mark == "output":
            return f"<!-- output -->\n```{language}\n{printed}```"
        elif language == "python":
            printed = run_python(text, module)
        else:
            for line in re.findall(r"(?m)^covary (.*)", text):
                printed = run_command(line)
        return block[0]

    return BLOCK.sub(run_block, page.read_text(encoding="utf-8"))


def run_python(text, module):
    out = io.StringIO()
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(out):
        warnings.simplefilter("always")
        exec(text, vars(module))
    assert len(caught) == text.count("# warns"), [str(w.message) for w in caught]
    return out.getvalue()


def run_command(line):
    out, err = io.TextIOWrapper(io.BytesIO()), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
    ):
        # Python hides other libraries' deprecations from users, but pytest shows them.
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="(?!covary)")
        status = command(shlex.split(line, comments=True))
    assert status == ("exits with 1" in line), err.getvalue()
    return err.getvalue()


if __name__ == "__main__":
    for page in [ROOT / "README.md", *(ROOT / "docs/tutorials").glob("*.md")]:
        sys.modules["manual"] = types.ModuleType("manual")
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            page.write_text(with_true_outputs(page, sys.modules["manual"]), encoding="utf-8")
            for figure in Path().glob("*.png"):
                shutil.copy(figure, ROOT / "docs/figures")
