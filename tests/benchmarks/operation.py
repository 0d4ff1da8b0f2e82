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
from pipeline.analyses.running import on_threads, run_analyses
from pipeline.examples import write_examples
from pipeline.stages import advance, new_run
from tests.benchmarks import workload

REPEATS = 3
IMPORTS = "import flows.cli, pipeline.stages, pipeline.catalogue as c; c.all_tables()"
STOCK_FLOW = """
import flows, prefect
from pipeline.stages import STAGES
step = prefect.task(lambda: None)
prefect.flow(lambda: [step() for _ in STAGES], name="stock")()
"""


def seconds(home, *arguments, before=lambda: None, repeats=REPEATS):
    """The median wall time of a Python command."""
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "PYTHONDONT"))}
    env |= {"PREFECT_HOME": str(home), "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300"}
    times = []
    for _ in range(repeats):
        before()
        started = time.perf_counter()
        subprocess.run([sys.executable, *map(str, arguments)], env=env, capture_output=True, check=True)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def small_nights(scratch):
    folder, home = write_examples(scratch)[0], scratch / "prefect"
    run = ("-m", "flows", "run", folder)

    def afresh():
        for part in ("store", "out"):
            shutil.rmtree(folder / part, ignore_errors=True)

    direct = seconds(home, *run, "--direct", before=afresh)
    imports = seconds(home, "-c", IMPORTS)
    unchanged = seconds(home, *run, "--direct")
    first = seconds(home, *run, before=afresh, repeats=1)
    embedded = seconds(home, *run, before=afresh)
    stock = seconds(home, "-c", STOCK_FLOW)
    print(f"The {folder.name} example, wall seconds")
    print(f"  --help                   {seconds(home, '-m', 'flows', '--help'):6.2f}")
    print(f"  query                    {seconds(home, '-m', 'flows', 'query', folder, 'select 1'):6.2f}")
    print(f"  imports                  {imports:6.2f}")
    print(f"  --direct                 {direct:6.2f}  {direct / imports:.1f} times the imports")
    print(f"  a night without change   {unchanged:6.2f}  {unchanged / imports:.1f} times the imports")
    print(f"  embedded, the first time {first:6.2f}")
    print(f"  embedded                 {embedded:6.2f}  {embedded - direct:.2f} more than --direct")
    print(f"  empty tasks on Prefect's own temporary server {stock:.2f}: ours adds {(embedded - direct) / stock:.0%}")


def cluster(scratch, scale):
    from distributed import LocalCluster

    workload.write(scratch / "workload", scale)
    run = advance(new_run(scratch / "workload"), until="core")
    spreadable = {"seconds": 0.0, "bytes": 0}

    def counting(function, batches, /):
        for batch in batches:
            started = time.perf_counter()
            result = function(batch)
            spreadable["seconds"] += time.perf_counter() - started
            spreadable["bytes"] += len(pickle.dumps((function, batch, result)))
            yield result

    def timed(spread):
        started = time.perf_counter()
        run_analyses(run.con, run.project, spread)
        return time.perf_counter() - started

    threads, serial = timed(on_threads), timed(counting)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": scratch, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as workers,
        on_cluster(workers.scheduler_address) as spread,
    ):
        timed(spread)  # the workers' imports
        dask = timed(spread)
    lives = run.con.execute("select count(*) from core.lifetimes").fetchall()[0][0]
    run.close()
    print(f"The analyses of {lives:,} lives, wall seconds")
    print(f"  one thread               {serial:6.2f}  {spreadable['seconds'] / serial:.0%} of it can be spread")
    print(f"  threads                  {threads:6.2f}")
    print(f"  two local Dask workers   {dask:6.2f}  {dask / threads:.2f} times that of threads")
    print(f"  sent and received        {spreadable['bytes'] / 1e6:6.0f} MB")


def main(scale=0.2):
    with tempfile.TemporaryDirectory() as scratch:
        small_nights(Path(scratch))
        cluster(Path(scratch), scale)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
