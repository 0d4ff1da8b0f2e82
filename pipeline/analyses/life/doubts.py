"""Notices about groups whose fit failed, was rejected or contradicts renewal."""

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.fits import FITS
from pipeline.notices import Message


def run(context: Context) -> Results:
    for code, n, examples in context.query("life/doubts").rows():
        context.notify(Message(code, n=n, examples=examples))
    yield from ()


ANALYSIS = Analysis(run, tables=(), needs=(FITS.name,))
