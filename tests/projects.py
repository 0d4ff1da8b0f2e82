"""Small projects for tests, taken through the real stages up to the checks."""

from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

import pipeline
from pipeline.stages import Run, advance, new_run


@dataclass
class Built:
    run: Run

    @property
    def connection(self):
        return self.run.connection

    @property
    def project(self):
        return self.run.project

    def rows(self, sql, *parameters):
        return self.connection.execute(sql, parameters).fetchall()

    def frame(self, sql, *parameters):
        return self.connection.sql(sql, params=parameters or None).pl()

    def one(self, sql, *parameters):
        """The only row's only value, or the whole row where it has several."""
        [row] = self.rows(sql, *parameters)
        return row[0] if len(row) == 1 else row

    def notices(self):
        return {code for (code,) in self.rows("select code from meta.notices")}

    def close(self):
        self.run.close()


def write_project(folder: Path, files=None, toml=None) -> Path:
    """A file's content is text (dedented), bytes, or the path of a file to copy."""
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    for name, content in (files or {}).items():
        if isinstance(content, str):
            content = dedent(content).lstrip("\n").encode()
        path = folder / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.read_bytes() if isinstance(content, Path) else content)
    if toml is not None:
        (folder / "railrel.toml").write_text(dedent(toml), encoding="utf-8")
    return folder


def build(folder: Path, files=None, toml=None, as_of=None, until=None, analyses=None) -> Built:
    """Building a folder again, once the earlier result is closed, is the next night.

    Build only what the test reads: `until="core"` for core and meta, or `analyses=["life.fits"]` for the tables of
    those analyses and the ones that they need. With neither, everything is built and checked.
    """
    until = until or ("checks" if analyses is None else "analyses")
    run = new_run(write_project(folder, files, toml), as_of)
    run.analyses = analyses
    built = Built(advance(run, until=until))
    if until not in ("collect", "load", "staging"):
        faults = built.rows("select subject, message from meta.notices where code = 'analysis_failed'")
        assert not faults, faults
    return built


def publish(folder: Path, files=None, toml=None) -> pipeline.Outcome:
    """A whole run, in which nothing may go wrong."""
    outcome = pipeline.run(write_project(folder, files, toml))
    assert outcome.query("from meta.notices where severity = 'error'").is_empty()
    return outcome
