"""Loading the simulated workload, against a bare transcode and typed DuckDB read of the same files.

`python -m tests.benchmarks.loading [SCALE]`. The bare read is told each encoding, separator and type, and checks
nothing. Loading is the run's `collect` and `load` stages: the copy into the store, recognition, checks and Parquet.
"""

import codecs
import shutil
import sys
import tempfile
import time
from pathlib import Path

import duckdb

from pipeline.stages import advance, new_run
from tests.benchmarks import workload

ROUNDS = 3
TYPES = {
    "date": "date",
    "in_service_at": "date",
    "failed_at": "timestamp",
    "restored_at": "timestamp",
    "Показание одометра, км": "double",
    "trains_delayed": "bigint",
    "delay_minutes": "double",
    "repair_cost": "double",
}
BARE_READ = """
create or replace table bare as
from read_csv($path, columns = $columns, header = true, delim = ';', auto_detect = false,
              dateformat = '%d.%m.%Y', timestampformat = '%d.%m.%Y %H:%M')
"""


def bare_read(folder):
    rows, copy = 0, folder / "utf-8.csv"
    with duckdb.connect() as connection:
        for path in sorted((folder / "inbox").iterdir()):
            with path.open("rb") as source, copy.open("wb") as target:
                names = source.readline().decode("cp1251").strip().split(";")
                source.seek(0)
                while block := source.read(2**22):
                    target.write(codecs.decode(block, "cp1251").encode())
            columns = {name: TYPES.get(name, "varchar") for name in names}
            rows += connection.execute(BARE_READ, {"path": str(copy), "columns": columns}).fetchall()[0][0]
    return rows


def load(folder):
    run = advance(new_run(folder), until="load")
    [(rows,)] = run.connection.sql("select sum(rows_loaded) from raw.loads").fetchall()
    run.close()
    return rows


def timed(work, folder):
    shutil.rmtree(folder / "store", ignore_errors=True)
    cpu, wall = time.process_time(), time.perf_counter()
    rows = work(folder)
    return time.process_time() - cpu, time.perf_counter() - wall, rows


def main(scale=1.0):
    with tempfile.TemporaryDirectory() as scratch:
        folder = workload.write(Path(scratch), scale)
        rounds = [(timed(bare_read, folder), timed(load, folder)) for _ in range(ROUNDS)]
    (bare_cpu, bare_wall, bare_rows), (cpu, wall, rows) = (
        map(min, zip(*side, strict=True)) for side in zip(*rounds, strict=True)
    )
    assert rows == bare_rows
    print(f"{rows:,} simulated rows, best of {ROUNDS}")
    print(f"bare transcode and typed read: {bare_cpu:.2f} CPU s, {bare_wall:.2f} s")
    print(f"loading: {cpu:.2f} CPU s, {wall:.2f} s")
    print(f"ratio: {cpu / bare_cpu:.2f} in CPU time, {wall / bare_wall:.2f} in elapsed time (the aim is at most 2)")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
