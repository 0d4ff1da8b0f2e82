"""The nightly audit: lifelines refits a few groups, and a disagreement raises a notice."""

import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.fits import FIT_PARAMETERS, FITS
from pipeline.life.laws import make_law
from pipeline.life.lifelines_fits import AUDITED_LAWS, audit_fit
from pipeline.notices import Message
from pipeline.project.life import LIFELINES_FROM_FAILURES
from pipeline.warehouse.tables import GROUP, Table, fields, number, text

_MOST_LIVES = 50_000

FIT_AUDIT = Table(
    "meta.fit_audit",
    "A published fit that lifelines repeated in this run. The sample changes with the as-of date.",
    grain=("group_id", "law"),
    columns=(
        *GROUP,
        *fields("law"),
        text("verdict", "agrees, disagrees, or inconclusive where lifelines stopped at a lower likelihood."),
        number("log_likelihood", "The published log-likelihood."),
        number("audit_log_likelihood", "That of lifelines."),
        number("largest_gap", "The largest difference between the two fits' parameters, in standard errors."),
    ),
)


def run(context: Context) -> Results:
    sample = context.query(
        "life/audit_sample",
        laws=list(AUDITED_LAWS),
        most=context.project.life.audit_groups,
        least_failures=LIFELINES_FROM_FAILURES,
        most_lives=_MOST_LIVES,
    )
    for (group_id, name), fit in sample.group_by("group_id", "law", maintain_order=True):
        lives = context.query("life/fit_lives", first=group_id, last=group_id)
        lives = lives.sort("age", "failed", "entry_age", "count")
        law, value = make_law(name, **dict(fit.select("parameter", "estimate").rows())), fit["log_likelihood"][0]
        result = context.aside(audit_fit, lives, law, value, dict(fit.select("parameter", "std_error").rows()))
        if result.verdict == "disagrees":
            message = Message("audit_disagrees", law=name, theirs=result.log_likelihood, ours=value)
            context.notify(message, fit["group_label"][0])
        row = (group_id, name, result.verdict, value, result.log_likelihood, result.largest_gap)
        names = ["group_id", *(column.name for column in FIT_AUDIT.columns[len(GROUP) :])]
        yield FIT_AUDIT, pl.DataFrame([row], names, orient="row")


ANALYSIS = Analysis(run, tables=(FIT_AUDIT,), needs=(FITS.name, FIT_PARAMETERS.name))
