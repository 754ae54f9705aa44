"""The examples in the README and the manual run, and the API pages list the public names."""

import re
import sys
import types

import pytest

import covary
from covary import kit
from helpers import ROOT
from pages import with_true_outputs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
API = (ROOT / "docs/reference/api.md").read_text()
KIT = (ROOT / "docs/reference/kit.md").read_text()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```" in page.read_text()], ids=lambda page: page.stem
)
def test_examples_run(page, write, own_registry, monkeypatch):
    module = types.ModuleType("manual")
    monkeypatch.setitem(sys.modules, "manual", module)
    assert with_true_outputs(page, module) == page.read_text(encoding="utf-8")


def test_the_public_names_are_those_on_the_api_pages():
    shown = set(re.findall(r"(?m)^::: covary\.(\w+)$", API + KIT))
    assert shown | {"__version__", "hookimpl"} == {*covary.__all__, "kit", "analysis"}
    assert set(re.findall(r"`(\w+)`", KIT.split("| For | Names |")[1])) == set(kit.__all__)


def test_tab_completion_shows_the_public_names_alone():
    assert set(dir(covary)) == {*covary.__all__, "kit", "testing", "analysis"}
    assert set(dir(kit)) == set(kit.__all__)


def test_the_options_are_those_on_the_command_line_page(cli):
    page = (ROOT / "docs/reference/command-line.md").read_text()
    controls = {"--fixed", "--weights", "--lower", "--upper", "--min-eigenvalue"}
    rows = re.findall(r"(?m)^\| `(\w+).*?` \|.*\|(.*)\|", page)
    assert len(rows) == 9
    for command, options in rows:
        wanted = set(re.findall(r"`(-[-\w]+)`", options)) | (
            controls if "controls" in options else set()
        )
        assert set(re.findall(r"(?m)^  (-[-\w]+)", cli(command, "--help").out)) == wanted | {"-h"}
