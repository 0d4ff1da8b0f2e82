"""Kills runs with SIGKILL at random moments, and looks for lost or doubled records and mixed publications.

    python -m tests.benchmarks.kills [KILLS]

Before each run a simulated depot gets a new night: its whole log with new and revised records, and a file of one
record, which leaves the inbox once it is published. Each run starts from what the last kill left. After 50 kills a run
is left to finish. The runs are forked from a warm interpreter, with one analysis only, and the depots run side by side.
"""

import hashlib
import multiprocessing
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from pipeline import stages
from pipeline.folder import Folder
from pipeline.runtime.executor import parallel_map
from pipeline.store.restoring import restore
from pipeline.warehouse import publication
from tests.flows.depot import contents, put, rows, shorten
from tests.store.nightly_exports import HEADER, export, records

CONTEXT = multiprocessing.get_context("forkserver")
PHASES = ("collect", "load", "build", "publish", "swap", "record")
# A kill is aimed at a phase, and comes after a uniform share of the time that the phase last took.
WEIGHTS = (42, 42, 2, 3, 9, 2)
# A run that finds a half-done swap begins by finishing it. This share of such runs is killed while doing so.
AGAIN_IN_SWAP = 0.75
KILLS_PER_DEPOT = 50


def run(root, pipe):
    """Reports the start of each phase, and the checksums of the files that it is about to publish."""

    def perform(stage, run):
        if stage.name in ("load", "staging"):
            pipe.send(stage.name.replace("staging", "build"))
        stages.perform(stage, run)

    def swap(*arguments, real=publication.swap_atomically, **options):
        pipe.send("swap")
        return real(*arguments, **options)

    def collect(*arguments, real=stages.collect):
        pipe.send("collect")
        return real(*arguments)

    def publish(out, real=publication.publish):
        pipe.send(contents(out / ".building"))
        pipe.send("publish")
        published = real(out)
        pipe.send("record")
        return published

    shorten(setattr, keep=("exports", "report"))
    publication.publish, publication.swap_atomically, stages.collect = publish, swap, collect
    stages.execute(stages.new_run(root), perform)
    pipe.send("end")


class Depot:
    def __init__(self, root):
        self.root, self.seconds, self.night = root, {}, -1
        self.builds = {}  # by night, the checksums of its files
        self.published = -1

    def new_night(self):
        self.night += 1
        put(self.root, "log.csv", export(self.night))
        put(
            self.root,
            f"extra-{self.night}.csv",
            f"{';'.join(HEADER)}\nX{self.night};X{self.night};tram;2020-01-05;;;x\n",
        )

    def run(self, aim=None, share=0):
        """Returns the phase in which the run was killed, or "end"."""
        receiver, sender = CONTEXT.Pipe(duplex=False)
        (process := CONTEXT.Process(target=run, args=(self.root, sender))).start()
        sender.close()
        phase, since, deadline, is_killed = None, 0, None, False
        while True:
            if deadline and not is_killed and not receiver.poll(max(deadline - time.monotonic(), 0)):
                process.kill()
                is_killed = True
            try:
                message = receiver.recv()
            except (EOFError, OSError):
                break
            if isinstance(message, dict):
                self.builds[self.night] = message
                continue
            self.seconds[phase], phase, since = time.monotonic() - since, message, time.monotonic()
            if phase == aim and not deadline:
                deadline = since + share * self.seconds[aim]
        process.join()
        assert is_killed or (phase, process.exitcode) == ("end", 0), "A run failed."
        return phase

    def faults(self):
        found = contents(self.root / "out")
        nights = [night for night, files in self.builds.items() if files == found and night >= self.published]
        if not nights:
            return Counter(mixed=1)
        self.published = night = nights[0]
        expected = Counter((record[0], record[-1]) for record in records(night))
        expected += Counter((f"X{number}", "x") for number in range(night + 1))
        actual = Counter(rows(self.root, "select record_id, description from core.failures"))
        for number in range(night + 1):
            (self.root / "inbox" / f"extra-{number}.csv").unlink(missing_ok=True)
        shutil.rmtree(self.root / "restored", ignore_errors=True)
        damaged = restore(Folder(self.root), self.root / "restored").faults
        loaded = {hashlib.sha256(export(each)).hexdigest() for each in self.builds}
        missing = loaded - set(contents(self.root / "restored").values())
        lost, doubled = (expected - actual).total(), (actual - expected).total()
        return Counter(lost=lost, doubled=doubled, versions=len(damaged) + len(missing))

    def finish(self):
        self.new_night()
        self.run()
        faults = self.faults()
        assert faults["mixed"] or self.published == self.night
        return faults


def kill_runs(seed, kills):
    """Counts the kills by phase, and the faults."""
    draw, counts = random.Random(seed), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        depot = Depot(Path(scratch))
        counts += depot.finish()
        while (done := sum(counts[phase] for phase in PHASES)) < kills:
            depot.new_night()
            is_again = (depot.root / "out" / ".ready").exists() and draw.random() < AGAIN_IN_SWAP
            counts[depot.run("swap" if is_again else draw.choices(PHASES, WEIGHTS)[0], draw.random())] += 1
            counts["links"] += any(path.is_symlink() for path in depot.root.glob("out/tables/*"))
            counts += depot.faults()
            print(f"Depot {seed}: kill {done + 1}", file=sys.stderr)
        return counts + depot.finish() + Counter(publications=len(depot.builds))


def main(kills):
    CONTEXT.set_forkserver_preload(["__main__", "pipeline.catalogue", "pipeline.report.documents"])
    shares = [min(KILLS_PER_DEPOT, kills - start) for start in range(0, kills, KILLS_PER_DEPOT)]
    counts = sum(parallel_map(lambda depot: kill_runs(*depot), enumerate(shares), workers=4), Counter())
    print(f"{kills} kills:", ", ".join(f"{counts[phase]} in {phase}" for phase in PHASES))
    print(f"{counts['links']} left symbolic links in out/. {counts['publications']} builds reached publishing.")
    print(f"Lost records: {counts['lost']}. Doubled: {counts['doubled']}. Mixed publications: {counts['mixed']}.")
    print(f"Stored versions lost or damaged: {counts['versions']}.")
    return int(any(counts[fault] for fault in ("lost", "doubled", "mixed", "versions")))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
