"""The whole `--direct` run on the simulated workload, beside surpyval fitting a sample of its groups.

`python -m tests.benchmarks.whole_run [--scale 10 --memory-limit 16GB]`: with a scale, that much more data is run too,
under that limit. Needs a Unix.
"""

import argparse
import io
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

from flows import cli
from flows.launch import Launcher

ROUNDS, SAMPLE = 3, 100


def timed_run(folder: Path) -> dict:
    """In a new process, so that imports and memory are counted."""
    started = time.perf_counter()
    command = [sys.executable, "-m", __spec__.name, "--child", str(folder)]
    figures = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    figures["seconds"] = time.perf_counter() - started
    figures["stages"] = {"start and exit": figures["seconds"] - sum(figures["stages"].values()), **figures["stages"]}
    return figures


def child(folder: str) -> None:
    """The command itself, with a clock on each stage."""
    seconds = {}

    def clocked(self, *arguments, run=Launcher.run):
        from pipeline import stages

        def work(stage, run):
            started = time.perf_counter()
            stage.work(run)
            seconds[stage.name] = time.perf_counter() - started

        stages.STAGES = tuple(replace(stage, work=partial(work, stage)) for stage in stages.STAGES)
        return run(self, *arguments)

    Launcher.run = clocked
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        assert cli.main(["run", folder, "--direct"]) == 0
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps({"stages": seconds, "gigabytes": peak / 1e9}))


def peer_seconds(folder: Path, turn: int) -> float:
    """What surpyval would take for all the groups. Reading the lives, importing and a first fit are not counted."""
    import duckdb
    import surpyval as peer

    laws = (peer.Exponential, peer.Weibull, peer.Normal, peer.LogNormal, peer.Gamma, peer.Rayleigh)
    with duckdb.connect(folder / "out" / "warehouse.duckdb", read_only=True) as connection:
        assert connection.sql("from meta.notices where severity = 'error'").fetchall() == []
        groups = [group for (group,) in connection.sql("select group_id from core.groups order by 1").fetchall()]
        query = "select age, 1 - failed::int as censored, entry_age from core.lifetimes where group_id = ?"
        # Group ids are hashes, so any run of them is a random sample.
        chosen = groups[turn * SAMPLE :][: SAMPLE + 1]
        sample = [connection.sql(query, params=[group]).fetchnumpy() for group in chosen]
    seconds = []
    for lives in sample:
        late = {"tl": lives["entry_age"]} if lives["entry_age"].any() else {}
        started = time.perf_counter()
        for law in laws:
            law.fit(x=lives["age"], c=lives["censored"], **late)
        seconds.append(time.perf_counter() - started)
    return sum(seconds[1:]) / SAMPLE * len(groups)


def show(title: str, figures: dict) -> None:
    print(f"{title}: {figures['seconds']:.1f} s, {figures['gigabytes']:.2f} GB")
    print("  " + ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in figures["stages"].items()), flush=True)


def first_night(folder: Path) -> dict:
    for part in ("store", "out"):
        shutil.rmtree(folder / part, ignore_errors=True)
    return timed_run(folder)


def main(scale: float | None = None, memory_limit: str = "2GB") -> None:
    """The two sides take turns, since a shared machine's speed changes from minute to minute."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = write_aside(Path(temporary) / "workload", 1)
        seconds, ratios = [], []
        for turn in range(ROUNDS):
            ours, peer = first_night(folder), peer_seconds(folder, turn)
            seconds.append(ours["seconds"])
            ratios.append(peer / ours["seconds"])
            show("The workload", ours)
            print(f"surpyval, six distributions: {peer:.0f} s, {ratios[-1]:.1f} times as long")
        print(f"The median ratio is {median(ratios):.1f}")
        show("A night with no change", timed_run(folder))
        (folder / "inbox" / "simulated-tonight.csv").write_text("asset,failed_at\nА-000001,2024-12-31 23:00\n", "utf-8")
        show("A night with one small new file", timed_run(folder))
        if scale:
            more = write_aside(Path(temporary) / "larger", scale)
            with (more / "railrel.toml").open("a") as settings:
                settings.write(f'memory_limit = "{memory_limit}"\n')
            larger = timed_run(more)
            show(f"{scale:g} times the workload", larger)
            seconds += [first_night(folder)["seconds"] for _ in range(ROUNDS)]
            print(f"The workload, before and after: {', '.join(f'{each:.1f}' for each in seconds)} s")
            print(f"That is {larger['seconds'] / median(seconds):.1f} times their median")


def write_aside(folder: Path, scale: float) -> Path:
    """In a process of its own, since a child's peak memory starts from its parent's."""
    subprocess.run([sys.executable, "-m", "tests.benchmarks.workload", str(folder), str(scale)], check=True)
    return folder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float)
    parser.add_argument("--memory-limit", default="2GB")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        child(arguments.child)
    else:
        main(arguments.scale, arguments.memory_limit)
