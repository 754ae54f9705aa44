"""covary and a third party's plugin, installed by pip outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from helpers import ROOT


def run(*command, status=0):
    clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=clean)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def environment(write):
    """A new environment that borrows this one's libraries, but not its covary."""
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    libraries = Path("libraries").resolve()
    libraries.mkdir()
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if "covary" not in path.name:
            (libraries / path.name).symlink_to(path)
    (site,) = Path("env/lib").glob("*/site-packages")
    (site / "borrowed.pth").write_text(str(libraries))
    for name in ("framework", "plugins"):
        shutil.copytree(ROOT / name, f"source/{name}", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "source")
    return site


def pip(*arguments):
    run(
        "env/bin/python",
        "-m",
        "pip",
        *arguments,
        "-q",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    )


@pytest.mark.long
def test_from_a_git_url(environment, data):
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "Test"],
    ):
        run("git", "-C", "source", *command)
    pip("install", f"git+{Path('source').resolve().as_uri()}")
    stem = data / "userfiles/decisionsupport"
    profit = [f"{stem}_profit.csv", "--correlation", f"{stem}_profit_cor.csv"]
    for model in (profit, [f"{stem}_reservoir_inputs.csv"], [f"{stem}_wildfire_inputs.csv"]):
        assert run(
            "env/bin/covary", "sample", *model, "-n", 1000, "--seed", 1, "-o", "out.parquet"
        ).startswith("exact")


def test_from_a_wheel_with_third_party_plugins(environment, write):
    pip("wheel", "./source", "-w", "dist")
    pip(
        "install",
        *Path("dist").glob("*.whl"),
        shutil.copytree(ROOT / "examples/covary-shock", Path("shock").resolve()),
    )
    run("env/bin/covary", "init", "starter.toml")
    write(
        "m.toml",
        'measure = "kendall"\ncorrelation = [["a", "b", 0.5]]\n'
        '[inputs]\na = "kumaraswamy(2, 3)"\nb = "gamma(2)"',
    )
    command = ["env/bin/covary", "sample", "m.toml", "-n", 100, "-o", "o.jsonl", "--pipeline"]
    assert run(*command, "sobol | common-shock", "--report", "r.html").startswith("exact")
    assert Path("o.jsonl").read_text().count('{"a": ') == 100
    code = "import covary.testing as t; t.check('kumaraswamy(2, 3)'); print(t)"
    assert str(environment) in run("env/bin/python", "-c", code)

    rival = "import covary\n@covary.hookimpl\ndef covary_samplers(): return {'common-shock': dict}"
    for name, text in {
        "broken": "import missing_library",
        "misspelt": rival.replace("samplers", "sampler"),
        "rival": rival,
    }.items():
        (environment / f"{name}.py").write_text(text)
        (info := environment / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1")
        (info / "entry_points.txt").write_text(f"[covary]\n{name} = {name}")
    listed = run("env/bin/covary", "plugins")
    assert all(
        text in listed
        for text in ("package broken failed", "package misspelt failed", "covary-shock and rival")
    )
    assert "covary-shock and rival" in run(*command, "common-shock", status=2)
    assert run(*command, "covary-shock.common-shock").startswith("exact")
