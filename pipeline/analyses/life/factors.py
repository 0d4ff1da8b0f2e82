"""Whether the maker, depot, batch or another column of the register changes how long things last.

A Cox model is slow beside a fit, so the pairs of group and factor are ranked by how far their plain failure rates
differ, and only the first few are modelled. Significance allows for all the pairs that were ranked.
"""

from typing import Any

import numpy as np
import polars as pl
from scipy import special

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.factor_tables import FACTOR_EFFECTS, FACTOR_TESTS
from pipeline.analyses.life.fit_tables import FITS
from pipeline.life.comparison import SIGNIFICANCE
from pipeline.life.factors import FactorEffect, factor_effect
from pipeline.life.regions import Z
from pipeline.project.life import LIFELINES_FROM_FAILURES
from pipeline.schema.names import name_key, nearest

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
        keys = {"group_id": pair["group_id"], "factor": pair["factor"]}
        if len(summary) < 2 or not summary["n_failures"][0]:
            tests.append(keys | {"verdict": "inconclusive", "reason": "Too few values of the factor have lives."})
            continue
        effect = context.aside(factor_effect, lives)
        tests.append(keys | _test(effect, summary, len(pairs)))
        yield FACTOR_EFFECTS, _effects(effect, summary).with_columns(**{k: pl.lit(v) for k, v in keys.items()})

    rows = pairs.select("group_id", "factor", "rates_p")
    if tests:
        rows = rows.join(
            pl.DataFrame(tests, infer_schema_length=None), on=["group_id", "factor"], how="left", maintain_order="left"
        )
        untested = pl.when(pl.col("verdict").is_null()).then(pl.lit("Not among the first `life.factor_tests` pairs."))
        yield (
            FACTOR_TESTS,
            rows.with_columns(pl.col("verdict").fill_null("not_tested"), reason=untested.otherwise("reason")),
        )


def _wanted(context: Context, values: pl.DataFrame) -> pl.DataFrame:
    if (names := context.project.life.factors) is None:
        return values
    known = {name_key(factor): factor for factor in values["factor"].unique()}
    for name in names:
        if name_key(name) not in known:
            message = (
                f'life.factors names "{name}", but the register has no such column with 2 to {_MOST_VALUES} values.'
            )
            context.notice("unknown_factor", f"{message} {nearest(name, known.values())}", name)
    return values.filter(pl.col("factor").is_in([known[key] for key in map(name_key, names) if key in known]))


def _lives(context: Context, group_id: int, values: pl.DataFrame) -> pl.DataFrame:
    """Whole assets up to a bound, taken in a fixed shuffle. Value 0 is the one with the most failures."""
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
        (not has_all, "A hazard ratio has no finite estimate, so the verdict is the log-rank test's."),
        (np.isnan(effect.logrank_p), "Too few lives were watched from their start for the log-rank test."),
        (effect.proportional_p < SIGNIFICANCE, "The effect changes with age, so each hazard ratio is an average."),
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
        "reason": " ".join(words for holds, words in cautions if holds) or None,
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
        reason=pl.when(pl.Series(np.isnan(effect.log_ratio))).then(pl.lit("The hazard ratio has no finite estimate.")),
    )


ANALYSIS = Analysis(run, tables=(FACTOR_TESTS, FACTOR_EFFECTS), needs=(FITS.name,))
