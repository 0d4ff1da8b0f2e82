"""Kills runs with SIGKILL at random moments, and looks for lost or doubled records and mixed publications.

    python -m tests.benchmarks.kills [KILLS]

Before each run a simulated depot gets a new night: its whole log with new and revised records, and a file of one
record, which leaves the inbox once it is published. Each run starts from what the last kill left. Every 40 kills a run
is left to finish, and a new depot begins. The runs are forked from a warm interpreter, with one analysis only.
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
from pipeline.store.restoring import restore
from pipeline.warehouse import publication
from tests.flows.depot import contents, put, rows, shorten
from tests.store.nightly_exports import HEADER, export, records

CONTEXT = multiprocessing.get_context("forkserver")
PHASES = ("collect", "load", "build", "publish", "swap", "record")
# A kill is aimed at a phase, and comes after a uniform share of the time that the phase last took.
WEIGHTS = (32, 32, 4, 4, 24, 4)
KILLS_PER_DEPOT = 40


def run(root, pipe):
    """Reports the start of each phase, and the checksums of the files that it is about to publish."""

    def perform(stage, run):
        if stage.name in ("collect", "load", "staging"):
            pipe.send(stage.name.replace("staging", "build"))
        stages.perform(stage, run)

    def publish(out, real=publication.publish, swap=publication.swap_atomically):
        pipe.send(contents(out / ".building"))
        pipe.send("publish")
        publication.swap_atomically = lambda *arguments, **options: pipe.send("swap") or swap(*arguments, **options)
        published = real(out)
        pipe.send("record")
        return published

    shorten(setattr, keep=("exports", "report"))
    publication.publish = publish
    stages.execute(stages.new_run(root), perform)
    pipe.send("end")


class Depot:
    def __init__(self, root, seconds):
        self.root, self.seconds, self.night = root, seconds, -1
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
            if phase == aim:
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


def main(kills):
    CONTEXT.set_forkserver_preload(["__main__", "pipeline.catalogue", "pipeline.report.documents"])
    draw, seconds, hit, faults, among_links = random.Random(20), {}, Counter(), Counter(), 0
    while hit.total() < kills:
        with tempfile.TemporaryDirectory() as scratch:
            depot, until = Depot(Path(scratch), seconds), min(hit.total() + KILLS_PER_DEPOT, kills)
            faults += depot.finish()
            while hit.total() < until:
                depot.new_night()
                if (phase := depot.run(draw.choices(PHASES, WEIGHTS)[0], draw.random())) != "end":
                    hit[phase] += 1
                among_links += any(path.is_symlink() for path in depot.root.glob("out/tables/*"))
                faults += depot.faults()
            faults += depot.finish()
        print(f"{hit.total()} kills", file=sys.stderr)
    print(f"{kills} kills:", ", ".join(f"{hit[phase]} in {phase}" for phase in PHASES))
    print(f"{among_links} left symbolic links in out/, with {len(depot.builds[0])} files to a publication")
    print(f"Lost records: {faults['lost']}. Doubled: {faults['doubled']}. Mixed publications: {faults['mixed']}.")
    print(f"Stored versions lost or damaged: {faults['versions']}.")
    return 1 if faults.total() else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
