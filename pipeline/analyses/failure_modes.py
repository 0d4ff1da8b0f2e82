"""`mart.failure_modes`: a life distribution for each cause of a group's failures, and the gain from removing it."""

import numpy as np
import polars as pl

from pipeline.analyses.framework import MOST_SCANS, Analysis, Context, Results
from pipeline.analyses.life.conclusions.tables import GROUP_RELIABILITY
from pipeline.analyses.life.fits import lives_in
from pipeline.analyses.life.frames import GroupRows, bounded, group_batches, stacked
from pipeline.life.comparison import AGE_REACH, MEAN_REACH, SPARSE_FAILURES
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr, reason_from
from pipeline.systems.competing_risks import fit_modes, mean_lives_without
from pipeline.warehouse.tables import GROUP, Table, fields, integer, number, text

_LIVES_IN_BATCH = 800_000
# Conclusions under which the fitted lives are not those of a new part.
_OTHER_MODELS = ("frailty", "kijima_1", "kijima_2", "steady_state", "new_at_start", "constant_rate")

FAILURE_MODES = Table(
    "mart.failure_modes",
    "A cause of a group's failures, fitted with the other causes censored. Causes are taken to act independently.",
    grain=("group_id", "cause"),
    columns=(
        *GROUP,
        text("cause", "The cause in the records; NULL for the failures that give none."),
        integer("n_failures", "The fitted lives that this cause ended."),
        text("law", "weibull, or exponential where the failures are too few to give a shape."),
        *bounded("shape", "The Weibull shape, above 1 for wear-out; 1 for the exponential."),
        number("scale", "The Weibull scale, or the exponential's mean, in `unit`."),
        *bounded("b10_life", "The age by which this cause alone would fail a tenth, in `unit`."),
        number("mean_life", "The group's mean life with all its causes, by these distributions."),
        number("mean_life_without", "The mean life if this cause were removed."),
        number("mean_life_gain", "mean_life_without over mean_life, less 1."),
        number("oldest_age", "The greatest age observed. An age far beyond it is NULL."),
        *fields("reason"),
    ),
    checks=("n_failures > 0", "mean_life_without >= mean_life", "b10_life between b10_life_lower and b10_life_upper"),
    sums=("n_failures within level",),
)


def run(context: Context) -> Results:
    causes = context.query("modes/causes")
    if causes.is_empty():
        return
    models = context.table(GROUP_RELIABILITY.name).select("group_id", "model")
    size = max(_LIVES_IN_BATCH, int(context.groups["n_lives"].sum()) // MOST_SCANS)
    for modes in context.map(_fit_batch, group_batches(context, "modes/lives", size, causes=causes)):
        if len(modes):
            named = modes.join(causes, on="cause_number", how="left", maintain_order="left")
            named = named.join(models, on="group_id", how="left", maintain_order="left")
            yield FAILURE_MODES, _with_cautions(named).drop("cause_number", "model")


def _fit_batch(batch: GroupRows) -> pl.DataFrame:
    # The bins, and so the last digits, would otherwise depend on the order in which the rows were read.
    rows = batch.rows.sort("group", "age")
    failures = rows.filter("failed").filter(pl.max("cause_number").over("group") > 0)
    modes = failures.select("group", "cause_number").unique().sort("group", "cause_number")
    if modes.is_empty():
        return modes
    numbered = failures.join(modes.with_row_index("mode"), on=("group", "cause_number"), maintain_order="left")
    lives, own = lives_in(rows, len(batch.ids)), lives_in(numbered.with_columns(group="mode"), len(modes))
    group = modes["group"].to_numpy()
    fitted = fit_modes(lives, own, group)
    with_all, without = mean_lives_without(fitted.shape[0], fitted.scale, group)
    columns = {
        "group": group,
        "cause_number": modes["cause_number"].to_numpy(),
        "n_failures": own.n_failures.round().astype(np.int64),
        "law": np.where(fitted.is_weibull, "weibull", "exponential"),
        "scale": fitted.scale,
        "mean_life": with_all,
        "mean_life_without": np.maximum(without, with_all),
        "oldest_age": np.maximum(lives.oldest, lives.uppers.greatest())[group],
    }
    for name, figures in (("shape", fitted.shape), ("b10_life", fitted.b10_life)):
        columns |= dict(zip((name, f"{name}_lower", f"{name}_upper"), figures, strict=True))
    return batch.keyed(stacked([columns]))


def _with_cautions(modes: pl.DataFrame) -> pl.DataFrame:
    """Withholds the ages far beyond the oldest life, and says why a figure is absent or needs care."""
    oldest, is_constant = pl.col("oldest_age"), pl.col("law") == "exponential"
    is_only, is_sparse = pl.len().over("group_id") == 1, pl.col("n_failures") < SPARSE_FAILURES

    def is_far(name: str) -> pl.Expr:
        return (pl.col(name) > (MEAN_REACH if name.startswith("mean") else AGE_REACH) * oldest).fill_null(True)

    reason = reason_from(
        (is_constant & is_sparse, Message("mode_sparse")),
        (is_constant & ~is_sparse, Message("mode_no_shape")),
        (is_far("b10_life"), message_expr("mode_b10_beyond_data", age=oldest)),
        (pl.col("model").is_in(_OTHER_MODELS), Message("mode_not_renewal")),
        (is_only, Message("mode_alone")),
        (~is_only & is_far("mean_life_without"), message_expr("mode_mean_beyond_data", age=oldest)),
    )
    ages = ("b10_life", "b10_life_upper", "mean_life", "mean_life_without")
    return modes.with_columns(
        *(pl.when(~is_far(name)).then(name) for name in ages),
        b10_life_lower=pl.when(is_far("b10_life"))
        .then(pl.col("b10_life_lower").clip(None, oldest))
        .otherwise("b10_life_lower"),
        reason=reason,
    ).with_columns(mean_life_gain=pl.col("mean_life_without") / pl.col("mean_life") - 1)


ANALYSIS = Analysis(run, tables=(FAILURE_MODES,), needs=(GROUP_RELIABILITY.name,))
