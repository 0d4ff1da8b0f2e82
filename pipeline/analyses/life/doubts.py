"""Notices about the fits that need care."""

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.fit_tables import FITS

_DOUBTS = {
    "fit_failed": "A fit could not be verified in {groups}, such as {examples}. See mart.fits.",
    "no_law_fits": "No law fits the lives of {groups}, such as {examples}. Read their mart.kaplan_meier.",
    "repairs_do_not_renew": "Lives change as the assets age in {groups}, such as {examples}. "
    "Their fitted laws are averages over the window: read mart.trends.",
}


def run(context: Context) -> Results:
    for row in context.query("life/doubts").iter_rows(named=True):
        context.notice(row["code"], _DOUBTS[row["code"]].format(**row), severity=row["severity"])
    yield from ()


ANALYSIS = Analysis(run, tables=(), needs=(FITS.name,))
