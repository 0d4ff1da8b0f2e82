"""The nightly audit: scipy or lifelines refits each group's shown distribution, and a disagreement raises a notice."""

import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.fits import FIT_PARAMETERS, FITS
from pipeline.life.audit import AUDITED_LAWS, audit_fit
from pipeline.life.laws import law_named
from pipeline.life.lifelines_fits import LIFELINES_LAWS
from pipeline.notices import Message
from pipeline.project.life import LIFELINES_FROM_FAILURES
from pipeline.warehouse.tables import GROUP, Table, fields, number, text

_MOST_LIVES = 100_000
# lifelines takes several times as long as scipy.
_MOST_BY_LIFELINES = 3

FIT_AUDIT = Table(
    "meta.fit_audit",
    "A shown fit that a library repeated in this run. A large project's sample changes with the as-of date.",
    grain=("group_id", "law"),
    columns=(
        *GROUP,
        *fields("law"),
        text("verdict", "agrees, disagrees, or inconclusive where the library stopped at a lower likelihood."),
        number("log_likelihood", "The published log-likelihood."),
        number("audit_log_likelihood", "That of the library."),
        number("largest_gap", "The largest difference between the two fits' parameters, in standard errors."),
        text("library", "scipy or lifelines."),
        text("parameter_1", "The name of the distribution's first parameter."),
        number("estimate_1", "Its published estimate."),
        number("audit_estimate_1", "That of the library; NULL if it did not converge."),
        text("parameter_2", "The name of the second parameter, if there is one."),
        number("estimate_2", "Its published estimate."),
        number("audit_estimate_2", "That of the library."),
    ),
    sums=(),
)


def run(context: Context) -> Results:
    most = context.project.life.audit_groups
    sample = context.query("life/audit_sample", laws=list(AUDITED_LAWS), most=most, most_lives=_MOST_LIVES)
    if sample.is_empty():
        return
    all_lives = context.query("life/audit_lives", groups=sample["group_id"].unique().to_list())
    rows, by_lifelines = [], 0
    for (group_id, law), fit in sample.group_by("group_id", "law", maintain_order=True):
        lives, value = all_lives.filter(group_id=group_id), fit["log_likelihood"][0]
        is_plain = fit["n_failures"][0] >= LIFELINES_FROM_FAILURES and lives["age_upper"].count() == 0
        suits_lifelines = is_plain and law in LIFELINES_LAWS
        library = "lifelines" if suits_lifelines and by_lifelines < _MOST_BY_LIFELINES else "scipy"
        by_lifelines += library == "lifelines"
        estimates, errors = (dict(fit.select("parameter", name).rows()) for name in ("estimate", "std_error"))
        result = context.aside(audit_fit, library, lives, law, estimates, errors, value)
        if result.verdict == "disagrees":
            message = Message("audit_disagrees", library=library, law=law, theirs=result.log_likelihood, ours=value)
            context.notify(message, fit["group_label"][0])
        row = {"group_id": group_id, "law": law, "library": library, "verdict": result.verdict, "log_likelihood": value}
        row |= {"audit_log_likelihood": result.log_likelihood, "largest_gap": result.largest_gap}
        for n, name in enumerate(law_named(law).parameter_names, 1):
            row |= {f"parameter_{n}": name, f"estimate_{n}": estimates[name]}
            row[f"audit_estimate_{n}"] = result.estimates.get(name)
        rows.append(row)
    yield FIT_AUDIT, pl.DataFrame(rows, infer_schema_length=None)


ANALYSIS = Analysis(run, tables=(FIT_AUDIT,), needs=(FITS.name, FIT_PARAMETERS.name))
