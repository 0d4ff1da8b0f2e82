"""Whether the maker, depot, batch or another column of the register affects a group's lives.

A Cox model is slow, so the pairs of group and factor are ranked by a χ² test of their crude failure rates, and only
the first few are modelled. The Bonferroni correction counts all the ranked pairs.
"""

from typing import Any

import numpy as np
import polars as pl
from scipy import special

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.fits import FITS
from pipeline.analyses.life.frames import bounded
from pipeline.life.comparison import SIGNIFICANCE
from pipeline.life.confidence import Z
from pipeline.life.lifelines_fits import FactorEffect, factor_effect
from pipeline.notices import Message, sentences
from pipeline.notices.expressions import encoded, message_expr
from pipeline.project.life import LIFELINES_FROM_FAILURES
from pipeline.schema.names import name_key, nearest
from pipeline.warehouse.tables import GROUP, Table, fields, flag, integer, number, text

_PAIR = (*GROUP, text("factor", "A column of the register: one of its own, or site, division or region."))
_COUNTS = (
    integer("n_lives", "The lives modelled: those of a fixed sample of assets where there are over 20,000."),
    integer("n_failures", "Those that ended in a failure."),
)

FACTOR_TESTS = Table(
    "mart.factor_tests",
    "Whether a factor changes the lives of a group that has 20 failures or more.",
    grain=("group_id", "factor"),
    columns=(
        *_PAIR,
        text("verdict", "differs; may_differ, if only before adjustment; no_evidence; inconclusive; or not_tested."),
        number("rates_p", "The p-value of equal crude failure rates. It ignores age, and only ranks the pairs."),
        *_COUNTS,
        number("cox_p", "The Cox model's likelihood-ratio p-value, allowing for dispersion."),
        number("adjusted_p", "cox_p times the rows of this table (Bonferroni); below 0.05 the verdict is differs."),
        number("logrank_p", "The log-rank test's p-value, on the lives observed from their start."),
        number("proportional_hazards_p", "Below 0.05 the effect differs between young and old lives."),
        number("dispersion", "How many times more the assets vary than the model allows; at least 1."),
        *fields("reason"),
    ),
    checks=("adjusted_p between 0 and 1",),
    sums=(),
)
FACTOR_EFFECTS = Table(
    "mart.factor_effects",
    "A value of a factor in a Cox model of mart.factor_tests.",
    grain=("group_id", "factor", "value"),
    columns=(
        *_PAIR,
        text("value", "The factor's value."),
        flag("is_baseline", "Whether this is the value with the most failures, which the others are compared with."),
        *_COUNTS,
        *bounded("hazard_ratio", "The hazard over the baseline's at the same age: 2 means twice as prone to fail."),
        *fields("reason"),
    ),
    checks=("hazard_ratio > 0",),
    sums=(),
)

_KEYS = ("group_id", "factor")
_MOST_VALUES = 12
_MOST_LIVES = 20_000


def run(context: Context) -> Results:
    if not (most := context.project.life.factor_tests):
        return
    values = _wanted(context, context.query("life/factor_values", most_values=_MOST_VALUES))
    if values.is_empty():
        return
    pairs = context.query("life/factor_rates", factor_values=values, least_failures=LIFELINES_FROM_FAILURES)
    pairs = pairs.with_columns(rates_p=special.chdtrc(pairs["freedom"].to_numpy(), pairs["statistic"].to_numpy()))
    pairs = pairs.sort("rates_p", "statistic", "group_id", "factor", descending=[False, True, False, False])
    tests = []
    for pair in pairs.head(most).iter_rows(named=True):
        lives = _lives(context, pair["group_id"], values.filter(factor=pair["factor"]))
        summary = lives.group_by("value", "name").agg(n_lives=pl.len(), n_failures=pl.sum("failed")).sort("value")
        keys = {key: pair[key] for key in _KEYS}
        if len(summary) < 2 or not summary["n_failures"][0]:
            tests.append(keys | {"verdict": "inconclusive", "reason": Message("factor_too_few_values").encode()})
            continue
        effect = context.aside(factor_effect, lives)
        tests.append(keys | _test(effect, summary, len(pairs)))
        yield FACTOR_EFFECTS, _effects(effect, summary).with_columns(**{k: pl.lit(v) for k, v in keys.items()})

    if tests:
        tested = pl.DataFrame(tests, infer_schema_length=None)
        rows = pairs.select(*_KEYS, "rates_p").join(tested, on=_KEYS, how="left", maintain_order="left")
        reason = pl.when(pl.col("verdict").is_null()).then(message_expr("factor_not_tested")).otherwise("reason")
        yield FACTOR_TESTS, rows.with_columns(pl.col("verdict").fill_null("not_tested"), reason=reason)


def _wanted(context: Context, values: pl.DataFrame) -> pl.DataFrame:
    if (names := context.project.life.factors) is None:
        return values
    known = {name_key(factor): factor for factor in values["factor"].unique()}
    for name in names:
        if name_key(name) not in known:
            advice = nearest(name, known.values())
            context.notify(Message("unknown_factor", name=name, most=_MOST_VALUES, advice=advice), name)
    return values.filter(pl.col("factor").is_in([known[key] for key in map(name_key, names) if key in known]))


def _lives(context: Context, group_id: int, values: pl.DataFrame) -> pl.DataFrame:
    """A reproducible sample of whole assets, of about `_MOST_LIVES` lives at most. Value 0 has the most failures."""
    lives = context.query("life/factor_lives", group_id=group_id, factor_values=values)
    lives = lives.filter(pl.col("asset") <= pl.col("asset").head(_MOST_LIVES).max())
    names = lives.group_by("name").agg(pl.sum("failed")).sort("failed", "name", descending=[True, False])
    return lives.join(names.select("name").with_row_index("value"), on="name", maintain_order="left")


def _test(effect: FactorEffect, summary: pl.DataFrame, n_pairs: int) -> dict[str, Any]:
    has_all = np.isfinite(effect.log_ratio).all()
    p = effect.cox_p if has_all else effect.logrank_p
    adjusted = float(np.minimum(p * n_pairs, 1))
    verdicts = {"differs": adjusted < SIGNIFICANCE, "may_differ": p < SIGNIFICANCE, "no_evidence": p >= SIGNIFICANCE}
    cautions = (
        (not has_all, Message("factor_logrank_verdict")),
        (np.isnan(effect.logrank_p), Message("factor_no_logrank")),
        (effect.proportional_p < SIGNIFICANCE, Message("factor_not_proportional")),
    )
    return {
        "n_lives": summary["n_lives"].sum(),
        "n_failures": summary["n_failures"].sum(),
        "verdict": next((verdict for verdict, holds in verdicts.items() if holds), "inconclusive"),
        "cox_p": float(effect.cox_p),
        "adjusted_p": adjusted,
        "logrank_p": float(effect.logrank_p),
        "proportional_hazards_p": float(effect.proportional_p),
        "dispersion": float(effect.dispersion),
        "reason": encoded(sentences(*(message for holds, message in cautions if holds))),
    }


def _effects(effect: FactorEffect, summary: pl.DataFrame) -> pl.DataFrame:
    return summary.select(
        "n_lives",
        "n_failures",
        value="name",
        is_baseline=pl.col("value") == 0,
        hazard_ratio=np.exp(effect.log_ratio),
        hazard_ratio_lower=np.exp(effect.log_ratio - Z * effect.std_error),
        hazard_ratio_upper=np.exp(effect.log_ratio + Z * effect.std_error),
        reason=pl.when(pl.Series(np.isnan(effect.log_ratio))).then(message_expr("factor_no_ratio")),
    )


ANALYSIS = Analysis(run, tables=(FACTOR_TESTS, FACTOR_EFFECTS), needs=(FITS.name,))
