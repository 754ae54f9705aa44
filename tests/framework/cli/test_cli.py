import io
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import covary
import workload
from helpers import ROOT, close, same

COVARY = [sys.executable, "-m", "covary"]
BAD = ",a,b,c\na,1\nb,0.9,1\nc,0,0.9,1\n"
INPUTS = "name,distribution\na,normal(0, 1)\nb,gamma(2)\nc,uniform(0, 1)\n"


def table(text, **options):
    return pd.read_csv(io.BytesIO(text.encode()), engine="pyarrow", **options)


@pytest.fixture
def model(cli):
    assert cli("init").status == 0
    return "model.toml"


def test_every_output_holds_the_librarys_rows(cli, model):
    wanted = covary.sample(covary.load(model), 700, rng=3).values
    done = cli("sample", model, "-n", "7e2", "--seed", 3)
    same(table(done.out), wanted)
    assert done.err.startswith("exact")
    for name, read in {
        "o.csv": lambda p: table(Path(p).read_text()),
        "o.parquet": pd.read_parquet,
        "o.npy": np.load,
        "o.xlsx": lambda p: pd.read_excel(p, engine="openpyxl"),
    }.items():
        assert cli("sample", model, "-n", 700, "--seed", 3, "-o", name).status == 0
        np.testing.assert_allclose(read(name), wanted, rtol=1e-15 * name.endswith("xlsx"))
    assert cli("sample", model, "-n", 0).out == "price,volume,delay,grade,wear\n"


def test_chunks_join_up(cli, model, monkeypatch):
    monkeypatch.setattr("covary.cli.drawing._VALUES_IN_CHUNK", 1)
    monkeypatch.setattr("covary.cli.drawing._VALUES_KEPT", 100_000)
    done = cli("sample", model, "-n", 50_000, "--seed", 1, "-o", "o.npy")
    same(np.load("o.npy"), covary.sample(covary.load(model), 50_000, rng=1).values)
    assert "50,000 rows" in done.err
    assert "first 32,768 rows" in done.err


def test_the_report_repeats_the_run(cli, model):
    # There is no seed, so there must be enough rows that no column is constant by chance.
    first = cli("sample", model, "-n", 1000, "--report", "r.json")
    stored = json.loads(Path("r.json").read_text())
    assert cli(*stored["details"]["command"].split()[1:]).out == first.out
    close(stored["achieved"], table(first.out).corr("spearman"), 1e-12)


def test_the_starter_workbook_is_the_starter_model(cli, model):
    assert cli("init", "model.xlsx").status == 0
    assert (
        cli("sample", "model.xlsx", "-n", 9, "--seed", 1).out
        == cli("sample", model, "-n", 9, "--seed", 1).out
    )
    assert cli("init").status == 2


def test_exit_statuses(cli, write, model):
    inputs, bad = write("i.csv", INPUTS), write("bad.csv", BAD)
    assert cli("check", model).status == 0
    done = cli("check", bad)
    assert (done.status, "into [0.62, 1]" in done.err) == (1, True)
    assert cli("check", inputs, "--correlation", bad).status == 1
    assert cli("sample", inputs, "--correlation", bad, "-n", 5).status == 0
    for pipeline in ("norta", "swap"):
        assert (
            cli(
                "sample",
                inputs,
                "--correlation",
                bad,
                "-n",
                50,
                "--strict",
                "--pipeline",
                pipeline,
                "-o",
                "o.csv",
            ).status
            == 1
        )
    assert not Path("o.csv").exists()
    for extra in (
        ["-n", "many"],
        ["-n", "1.000"],
        [],
        ["-n", 5, "-o", "o.doc"],
        ["-n", 5, "-o", "no/o.csv"],
        ["-n", 2e6, "-o", "o.xlsx"],
        ["-n", 5, "--seed", -1],
        ["--nope"],
    ):
        done = cli("sample", model, *extra)
        assert (done.status, done.out) == (2, ""), extra


def test_an_input_is_never_overwritten(cli, write):
    write("m.toml", 'measure = "pearson"\ncorrelation = "bad.csv"\n[inputs]\na = 1\nb = 2\nc = 3')
    Path("link.csv").symlink_to(write("bad.csv", BAD))
    for command in (
        ["sample", "m.toml", "-n", 5, "-o", "link.csv"],
        ["repair", "bad.csv", "-o", "./bad.csv"],
    ):
        assert "already in use" in cli(*command).err
    assert Path("bad.csv").read_text() == BAD


def test_repair_with_controls(cli, write):
    done = cli(
        "repair",
        write("bad.csv", BAD),
        "--fixed",
        "a,b",
        "--upper",
        "a,c=0.3",
        "--weights",
        "b,c=2",
        "--repairer",
        "l1",
    )
    values = table(done.out, index_col=0)
    assert (values.a.b, values.a.c <= 0.3, "Largest moves" in done.err) == (0.9, True, True)
    for name in ("o.csv", "o.xlsx", "o.parquet", "o.npy"):
        cli("repair", "bad.csv", "-o", name)
        close(covary.read_correlation(name).values, covary.repair("bad.csv").values, 1e-15)
        assert cli("check", name).status == 0


def test_given(cli, write, model):
    rows = table(
        cli(
            "sample",
            model,
            "-n",
            200,
            "--given",
            "price>p95",
            "--given",
            "volume=90..95",
            "--given",
            "grade<3",
        ).out
    )
    assert (rows.price.min() > 100, rows.volume.between(90, 95).all(), set(rows.grade)) == (
        True,
        True,
        {1, 2},
    )
    same(
        table(
            cli("sample", model, "--given", "price=@" + write("p.csv", "price\n50\n60.5\n")).out
        ).price,
        [50, 60.5],
    )
    assert cli("sample", model, "-n", 5, "--given", "price=-1").status == 2


def test_reorder_keeps_the_cells(cli, write):
    lines = [f"{k:03},{2**62 + k},2020-01-{k % 28 + 1:02},{k / 7}" for k in range(200)]
    write("d.csv", "code,big,day,x\n" + "\n".join(lines))
    done = cli(
        "reorder", "d.csv", "--correlation", write("c.csv", "big,x,0.3\nday,x,-0.2\n"), "--seed", 1
    )
    before, after = (pd.read_csv(source, dtype=str) for source in ("d.csv", io.StringIO(done.out)))
    same(after.code, before.code)
    same(np.sort(after[["big", "day"]], axis=0), np.sort(before[["big", "day"]], axis=0))
    close(np.corrcoef(after.big.map(int) - 2**62, after.x.astype(float))[0, 1], 0.3, 1e-3)


def test_fit_and_matrices_and_plugins(cli, write):
    covary.sample(workload.target(3), 300, rng=1).save("d.parquet")
    assert cli("fit", "d.parquet", "-o", "m.toml", "--family", "x1=gamma").status == 0
    assert covary.load("m.toml").marginals[1].text.startswith("gamma(")
    wanted = covary.random_correlation(3, 4, eta=2, rng=1)
    same(
        table(cli("matrices", "--order", 3, "-n", 4, "--eta", 2, "--seed", 1).out)["x0–x2"],
        wanted[:, 0, 2],
    )
    rows = table(
        cli("matrices", "--around", write("c.csv", "a,b,.5\nb,c,.2"), "--fixed", "a,b", "-n", 9).out
    )
    assert (set(rows["a–b"]), rows["b–c"].nunique()) == ({0.5}, 9)
    assert all(
        name in cli("plugins").out for name in ("norta", "sobol", "onion", "swap", "shrink", "pert")
    )


def test_names_stay_text(cli, write):
    import openpyxl

    write("m.toml", '[inputs]\n"=1+1" = "discrete([\'=A1\', \'<i>\'])"\n"<b>$x^$" = "normal(0, 1)"')
    done = cli("sample", "m.toml", "-n", 20, "--seed", 1, "--report", "r.html")
    assert (done.out.startswith("'=1+1,"), '"\'=A1"' in done.out, "apostrophe" in done.err) == (
        True,
    ) * 3
    page = Path("r.html").read_text()
    assert "&lt;b&gt;$x^$" in page
    assert not any(text in page for text in ("<b>$", "<i>'", "<script", 'src="http'))
    cli("sample", "m.toml", "-n", 20, "--seed", 1, "-o", "o.xlsx")
    assert {cell.data_type for cell in openpyxl.load_workbook("o.xlsx").active["A"]} == {"s"}


def test_figures_and_the_notebook_view(model):
    s = covary.sample(covary.load(model), 300, rng=1)
    assert [
        sum(a.get_visible() for a in s.plot(kind).axes)
        for kind in ("scatter", "marginals", "correlations")
    ] == [10, 5, 12]
    assert "data:image/png" in s._repr_html_()
    s.save_report("r.html")
    assert Path("r.html").read_text().count("<img") == 2


def limited(kind, size):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(kind, (size, size))

    return limit


@pytest.mark.parametrize("name", ["o.csv", "o.parquet", "o.xlsx", "o.npy"])
def test_a_full_disk_harms_nothing(name, model, write):
    write(name, "old")
    done = subprocess.run(
        [*COVARY, "sample", model, "-n", "30000", "-o", name],
        capture_output=True,
        text=True,
        preexec_fn=limited(resource.RLIMIT_FSIZE, 300_000),
    )
    assert (done.returncode, "Traceback" in done.stderr, Path(name).read_text()) == (
        2,
        False,
        "old",
    ), done.stderr
    assert {path.name for path in Path().iterdir()} == {model, name}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_harms_nothing(how, model, write):
    command = [*COVARY, "sample", model, "-n", "1e10", "-o", write("o.parquet", "old")]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(
            path.stat().st_size > 1e6 for path in Path().glob(".covary*")
        ):
            time.sleep(0.02)
        process.send_signal(how)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert (process.returncode, Path("o.parquet").read_text(), len(list(Path().iterdir()))) == (
        130,
        "old",
        2,
    )


def test_an_interrupt_ends_a_call_that_python_cannot(write):
    code = (
        "import hashlib, covary.cli.interrupts as i, covary.base.files as f\n"
        "i.stop_on_signals()\n"
        "with f.replacing('o.csv'): print(flush=True); hashlib.pbkdf2_hmac('sha1', b'', b'', "
        "2**31 - 1)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(0.5)
        process.terminate()
        try:
            assert (process.wait(timeout=60), list(Path().iterdir())) == (130, [])
        finally:
            process.kill()


def test_a_closed_pipe_ends_quietly(model):
    with subprocess.Popen(
        [*COVARY, "sample", model, "-n", "1e6"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_a_memory_cap_is_refused_with_the_way_out(model):
    command = [
        *COVARY,
        "sample",
        model,
        "-n",
        "1e8",
        "--pipeline",
        "latin-hypercube | norta",
        "-o",
        "o.npy",
    ]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=limited(resource.RLIMIT_AS, 4 * 2**30),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert (done.returncode, "Ask for fewer" in done.stderr) == (2, True)


def test_it_works_where_numba_cannot_write(model):
    """Files stand where the cache folders would be made, which stops the superuser too."""
    shutil.copytree(
        ROOT / "framework/covary", "covary", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [path for path in Path("covary").glob("**") if path.is_dir()]:
        (folder / "__pycache__").touch()
    blocked = {"HOME": os.devnull, "XDG_CACHE_HOME": os.devnull, "NUMBA_CACHE_DIR": ""}
    code = "import numba, covary as c; print(c.__file__, len(c.sample(c.load('model.toml'), 9)))"
    out = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | blocked,
        check=True,
        capture_output=True,
        text=True,
    ).stdout
    assert out.strip() == f"{Path('covary/__init__.py').resolve()} 9"
