"""The command line and files"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pyarrow.csv

import covary
import workload
from benchmarks.timing import least, once, row, versus

# A small parent measures the peak, since a child's count starts from its parent's size.
MEASURED = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def python(*arguments, **environment):
    inherited = {
        key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"
    }
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        check=True,
        capture_output=True,
        env=inherited | environment,
    ).stdout


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python("-m", "covary", "init", folder / "small.toml")
        small = [
            "-m",
            "covary",
            "sample",
            folder / "small.toml",
            "-n",
            10_000,
            "-o",
            folder / "small.csv",
        ]
        for case, arguments, limit in (
            ("`import covary`", ["-c", "import covary"], 0.5),
            ("`covary --help`", ["-m", "covary", "--help"], 0.5),
            ("the starter model, 10,000 rows", small, 1.5),
        ):
            (seconds,) = least(partial(python, *arguments), budget=16 * limit / 3)
            row(case, seconds, seconds, " s", limit)
        workload.target(10).save(model := folder / "model.toml")
        for case, arguments in (
            ("the same, nothing compiled yet", small),
            (
                "1,000,000 × 10, nothing compiled yet",
                [*small[:3], model, "-n", "1e6", "-o", folder / "o.npy"],
            ),
        ):
            seconds, _ = once(
                partial(python, *arguments, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))
            )
            row(case, seconds, seconds, " s", 10)
        for n in (5_000_000, 50_000_000):
            seconds, kilobytes = once(
                partial(
                    python,
                    "-c",
                    MEASURED,
                    sys.executable,
                    *small[:3],
                    model,
                    "-n",
                    n,
                    "-o",
                    folder / "o.parquet",
                )
            )
            row(f"{n:,} × 10 to Parquet", seconds, int(kilobytes) * 1024 / 1e9, " GB at peak", 1)
        sample = covary.sample(workload.target(10), 1_000_000, rng=1)
        versus(
            "1,000,000 × 10 to CSV",
            partial(sample.save, folder / "a.csv"),
            partial(pyarrow.csv.write_csv, sample.to_arrow(), folder / "b.csv"),
            "pyarrow's writer",
            1.5,
        )
