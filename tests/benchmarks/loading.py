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
from statistics import median

import duckdb

from pipeline.stages import advance, new_run
from tests.benchmarks import workload

ROUNDS = 7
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
    assert all(bare[2] == ours[2] for bare, ours in rounds)
    print(f"{rounds[0][0][2]:,} simulated rows. Medians of {ROUNDS} rounds, in each of which the two take turns:")
    for place, kind in enumerate(("CPU", "elapsed")):
        ratios = [ours[place] / bare[place] for bare, ours in rounds]
        bare, ours = (median(times[place] for times in side) for side in zip(*rounds, strict=True))
        print(f"{kind}: bare {bare:.2f} s, loading {ours:.2f} s")
        print(f"  ratio {median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f} (the aim is at most 2)")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
