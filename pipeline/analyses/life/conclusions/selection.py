"""Chooses each group's model, and spans its intervals over the models that fit about as well."""

import numpy as np
import polars as pl

from pipeline.analyses.life.conclusions.candidates import (
    FIGURES,
    OVERRIDING_SCORE,
    PARAMETER_PENALTY,
    chosen,
    combined,
    renewal_candidates,
)
from pipeline.analyses.life.conclusions.first_life_candidates import (
    FEW_REPEATERS,
    constant_rate_candidates,
    first_life_candidates,
)
from pipeline.analyses.life.conclusions.group_data import GroupData
from pipeline.analyses.life.conclusions.mixture_candidates import mixture_candidates
from pipeline.analyses.life.conclusions.repair_candidates import repair_candidates

_IS_RENEWAL = pl.col("model") == "renewal"
# Wear under imperfect repair looks like a constant hazard. It stays a rival of any model if it gains half its penalty.
_MAY_AGE = pl.col("model").str.starts_with("kijima") & (pl.col("shape") > 1) & (pl.col("score") < PARAMETER_PENALTY / 2)


def select_models(data: GroupData, most_failures: int) -> pl.DataFrame:
    """A row for each group: its summary and its candidate. `preferred_model` is the choice without the settings."""
    candidates = _all_candidates(data, most_failures)
    is_named = (pl.col("law") == pl.col("named")) & (pl.col("model") != "kaplan_meier")
    allowed = candidates.filter(_IS_RENEWAL | pl.col("model").is_in(data.models))
    allowed = allowed.join(data.groups.select("group", "named"), on="group", maintain_order="left")
    allowed = allowed.filter(is_named | ~is_named.any().over("group")).drop("named")

    rivals = allowed.filter(
        (pl.col("score") <= pl.min("score").over("group") + PARAMETER_PENALTY)
        | (_MAY_AGE & (pl.min("score").over("group") < OVERRIDING_SCORE / 2))
    )
    lowers, uppers = ([f"{name}_{end}" for name in FIGURES] for end in ("lower", "upper"))
    spans = rivals.group_by("group").agg(
        pl.col(lowers).min(), pl.col(uppers).fill_null(np.inf).max(), may_age=_MAY_AGE.any()
    )
    frailties = candidates.filter(model="frailty", law="weibull").select(
        "group", frailty_shape_lower="shape_lower", frailty_shape_upper="shape_upper"
    )
    rows = data.summary.rename({"oldest_age": "oldest_life"})
    for part in (
        chosen(allowed).drop(lowers, uppers),
        spans,
        frailties,
        chosen(candidates).select("group", preferred_model="model"),
    ):
        rows = rows.join(part, on="group", how="left", maintain_order="left")
    return rows.with_columns(oldest_age=pl.max_horizontal("oldest_age", "oldest_life"))


def _all_candidates(data: GroupData, most_failures: int) -> pl.DataFrame:
    """Each kind of model is tried on the groups that no earlier kind has taken."""
    few = data.summary.filter(FEW_REPEATERS)["group"].implode()
    is_credible = ~(pl.col("group").is_in(few) & (pl.col("shape") < 1))
    renewals = renewal_candidates(data)
    candidates = combined(renewals, repair_candidates(data, most_failures).filter(is_credible))

    def untaken() -> pl.DataFrame:
        best = data.groups.select("group").join(chosen(candidates), on="group", how="left", maintain_order="left")
        return best.filter(_IS_RENEWAL.fill_null(True))

    candidates = combined(candidates, first_life_candidates(data, untaken()).filter(is_credible))
    candidates = combined(candidates, constant_rate_candidates(data, chosen(renewals)))
    return combined(candidates, mixture_candidates(data, untaken()))
