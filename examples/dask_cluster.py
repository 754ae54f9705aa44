"""Partitioned Parquet from a cluster, with the same rows as one process would draw."""

import tempfile
from pathlib import Path

import dask.dataframe
from distributed import Client

import covary


def main(folder, n=4_000_000):
    source = covary.prepare(covary.load(Path(__file__).with_name("project.toml")))
    # For a real cluster, give Client its scheduler's address.
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        rows = source.to_dask(n, rng=1, size=n // 4)
        dask.dataframe.from_dask_array(rows, columns=list(source.names)).to_parquet(folder)
    print(f"wrote {len(list(Path(folder).glob('*.parquet')))} files")
    return source


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
