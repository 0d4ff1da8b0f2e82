"""What a night costs beyond its work: imports, a night without change, Prefect, and Dask.

`python -m tests.benchmarks.operation [SCALE]`, where SCALE is that of the workload which Dask is tried on.
"""

import os
import pickle
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from flows.cluster import on_cluster
from pipeline.analyses.running import run_analyses
from pipeline.examples import write_examples
from pipeline.stages import advance, new_run
from tests.benchmarks import workload

REPEATS, TURNS = 3, 7
IMPORTS = """
import flows.cli, pipeline.stages, pipeline.report.documents, lifelines
from pipeline.catalogue import all_tables
all_tables()
"""
STOCK_FLOW = """
import flows, prefect
from pipeline.stages import STAGES
step = prefect.task(lambda: None)
prefect.flow(lambda: [step() for _ in STAGES], name="stock")()
"""


def cpu_seconds():
    return sum(os.times()[:4])


def timed(home, *arguments, before=lambda: None):
    """The wall and CPU time of a Python command with its children."""
    before()
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "PYTHONDONT"))}
    env |= {"PREFECT_HOME": str(home), "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300"}
    wall, cpu = time.perf_counter(), cpu_seconds()
    subprocess.run([sys.executable, *map(str, arguments)], env=env, capture_output=True, check=True)
    return time.perf_counter() - wall, cpu_seconds() - cpu


def measure(label, home, *arguments, before=lambda: None, repeats=REPEATS):
    """Prints the median wall and CPU time, and returns the CPU time."""
    walls, cpus = zip(*(timed(home, *arguments, before=before) for _ in range(repeats)), strict=True)
    print(f"  {label:44}{statistics.median(walls):7.2f}{statistics.median(cpus):7.2f}")
    return statistics.median(cpus)


def small_nights(scratch):
    folder, home = write_examples(scratch)[0], scratch / "prefect"
    run = ("-m", "flows", "run", folder)

    def afresh():
        for part in ("store", "out"):
            shutil.rmtree(folder / part, ignore_errors=True)

    print(f"{f'The {folder.name} example, seconds':46}{'wall':>7}{'CPU':>7}")
    direct = measure("run --direct", home, *run, "--direct", before=afresh)
    imports = measure("importing what that run imports", home, "-c", IMPORTS)
    unchanged = measure("a night without change", home, *run, "--direct")
    measure("--help", home, "-m", "flows", "--help")
    measure("query", home, "-m", "flows", "query", folder, "select 1")
    measure("run, making Prefect's database", home, *run, before=afresh, repeats=1)
    embedded = measure("run", home, *run, before=afresh)
    stock = measure("empty tasks on Prefect's temporary server", home, "-c", STOCK_FLOW)
    turns = [(timed(home, *run, "--direct", before=afresh), timed(home, "-c", IMPORTS)) for _ in range(TURNS)]
    ratios = [ours[0] / bare[0] for ours, bare in turns]
    middle = statistics.median(ratios)
    print(f"In turns, --direct is {middle:.1f} times the imports, from {min(ratios):.1f} to {max(ratios):.1f}.")
    print(f"In CPU time, --direct is {direct / imports:.1f} times the imports.")
    print(f"A night without change is {unchanged / imports:.1f} times the imports.")
    print(f"The embedded server adds {(embedded - direct) / stock:.0%} of what the temporary one costs.")


def cluster(scratch, scale):
    from distributed import LocalCluster

    workload.write(scratch / "workload", scale)
    run = advance(new_run(scratch / "workload"), until="core")
    spreadable = {"seconds": 0.0, "bytes": 0}

    def counting(function, batches, /):
        for batch in batches:
            started = time.thread_time()
            result = function(batch)
            spreadable["seconds"] += time.thread_time() - started
            spreadable["bytes"] += len(pickle.dumps((function, batch, result)))
            yield result

    def analysed(spread):
        wall, cpu = time.perf_counter(), time.process_time()
        run_analyses(run.connection, run.project, spread)
        return time.perf_counter() - wall, time.process_time() - cpu

    _, whole = analysed(counting)
    threads, _ = analysed(None)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": scratch, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as workers,
        on_cluster(workers.scheduler_address) as spread,
    ):
        analysed(spread)  # the workers' imports
        dask, _ = analysed(spread)
    lives = run.connection.execute("select count(*) from core.lifetimes").fetchall()[0][0]
    run.close()
    print(
        f"The analyses of {lives:,} lives take {whole:.1f} CPU s, of which {spreadable['seconds']:.1f} can be spread."
    )
    print(f"Spreading them moves {spreadable['bytes'] / 1e6:.0f} MB.")
    print(f"Two local Dask workers take {dask / threads:.2f} times the wall time of threads ({threads:.1f} s).")


def main(scale=0.2):
    with tempfile.TemporaryDirectory() as scratch:
        small_nights(Path(scratch))
        cluster(Path(scratch), scale)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
