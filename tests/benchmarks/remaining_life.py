"""Remaining life of a million simulated parts, against loading and fitting them.

`python -m tests.benchmarks.remaining_life`. The parts are the ten components of 100,000 assets.
Memory is the process's growth while the analysis runs.
"""

import tempfile
import threading
from pathlib import Path
from time import process_time

import numpy as np
import polars as pl
import psutil

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.remaining_life import ANALYSIS
from pipeline.warehouse.frames import insert_frame
from tests.maintenance import fleets
from tests.projects import build

ASSETS, COMPONENTS, DAYS = 100_000, 10, 1461
POLICY = "[[policy]]\nname = 'p'\nlife = { asset_type = 'cabinet', component = 'part 0' }\ninterval = 30000\n"


def main():
    rng, assets = np.random.default_rng(0), fleets.register("cabinet", ASSETS)
    logs = [
        fleets.failures(assets, *fleets.renewals(rng, np.zeros(ASSETS), 2.5, 4500, DAYS), component=f"part {number}")
        for number in range(COMPONENTS)
    ]
    files = {"assets.csv": fleets.csv(assets), "failures.csv": fleets.csv(*logs)}
    with tempfile.TemporaryDirectory() as folder:
        start = process_time()
        built = build(Path(folder), files, fleets.window(DAYS) + POLICY, analyses=["maintenance.policies"])
        rest, process, done = process_time() - start, psutil.Process(), threading.Event()
        memory = [process.memory_info().rss]

        def watch():
            while not done.wait(0.02):
                memory.append(process.memory_info().rss)

        threading.Thread(target=watch, daemon=True).start()
        context, start = Context(built.connection, built.project, map), process_time()
        names = context.groups.select("group_id", "level", "asset_type", "component", "unit", "group_label")
        for table, frame in ANALYSIS.run(context):
            insert_frame(built.connection, table, frame.cast({"group_id": pl.Int64}).join(names, on="group_id"))
        own = process_time() - start
        done.set()
        n, known = built.one("select count(*), count(reliability_90_days) from mart.remaining_life")
        built.close()
    print(f"{n:,} parts, {known:,} with figures: {own:.1f} CPU s, {own / rest:.0%} of the build ({rest:.1f} s)")
    print(f"memory grew by {(max(memory) - memory[0]) / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
