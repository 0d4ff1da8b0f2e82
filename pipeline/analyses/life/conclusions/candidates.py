"""Candidate models as rows of one frame, the choice among them, and the candidates that mart.fits gives.

`score` is on the scale of AICc, relative to the group's best single distribution. The least is chosen, and the
published intervals span all the candidates within `PARAMETER_PENALTY` of it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.life.conclusions.group_data import GroupData
from pipeline.life.comparison import FIXED_SHAPES
from pipeline.life.laws import Law
from pipeline.life.models.model_fit import FAMILIES, ModelFit
from pipeline.life.ragged import Indices

# Distributions within this AICc of the least fit about as well.
RIVAL_AICC = 4.0
# What a model must gain in twice the log-likelihood, for each parameter that it adds, to replace one distribution.
PARAMETER_PENALTY = 6.0
# The score of a model that replaces others because they cannot use the data, whatever their likelihood.
OVERRIDING_SCORE = -1e6

FIGURES = ("b10_life", "mean_life")
_LIMITS = [f"{name}{end}" for name in FIGURES for end in ("", "_lower", "_upper")]
_NUMBERS = (
    *("score", *_LIMITS, "shape", "shape_lower", "shape_upper", "oldest_age", "n_failures", "n_sampled"),
    *("repair_factor", "repair_factor_lower", "repair_factor_upper", "heterogeneity"),
)
NO_CANDIDATES = pl.DataFrame(
    schema={"group": pl.Int64, "model": pl.String, "law": pl.String, "is_contradicted": pl.Boolean}
    | dict.fromkeys(_NUMBERS, pl.Float64)
    | dict.fromkeys(("parameters", "covariance"), pl.List(pl.Float64))
)


def combined(*candidates: pl.DataFrame) -> pl.DataFrame:
    """Without the candidates that could not be fitted. Absent columns are NULL."""
    rows = pl.concat([NO_CANDIDATES, *candidates], how="diagonal_relaxed").select(NO_CANDIDATES.columns)
    return rows.fill_nan(None).filter(pl.col("score").is_finite())


def chosen(candidates: pl.DataFrame) -> pl.DataFrame:
    """Each group's first candidate of the least score, in the order of the groups."""
    return candidates.sort("group", "score", maintain_order=True).unique("group", keep="first", maintain_order=True)


def candidates_of(fit: ModelFit, groups: pl.Series, model: str, **columns: Any) -> pl.DataFrame:
    """`columns` must give the score."""
    parameters = np.column_stack(list(fit.law.parameters.values()))
    matrices = {"parameters": parameters, "covariance": fit.covariance.reshape(len(groups), -1)}
    lists = {name: pl.Series(values).arr.to_list() for name, values in matrices.items()}
    return pl.DataFrame({"group": groups, "model": model, "law": fit.law_name} | lists | fit.figures | columns)


def laws_of(candidates: pl.DataFrame) -> Iterator[tuple[Indices, Law]]:
    """The rows of each family, and their distributions as one object."""
    for (name,), rows in candidates.with_row_index("row").drop_nulls("law").group_by("law"):
        family = FAMILIES[name]
        values = rows["parameters"].list.to_array(len(family.parameter_names)).to_numpy()
        yield rows["row"].to_numpy().astype(np.intp), family(**dict(zip(family.parameter_names, values.T, strict=True)))


def renewal_candidates(data: GroupData) -> pl.DataFrame:
    """The best distribution first, then those that fit about as well. A named distribution has no rivals."""
    position = {f"{name} {each}": at for name, law in FAMILIES.items() for at, each in enumerate(law.parameter_names)}
    in_order = pl.col("estimate").sort_by(pl.format("{} {}", "law", "parameter").replace_strict(position, default=None))
    parameters = data.parameters.group_by("group", "law").agg(parameters=in_order)
    shapes = data.parameters.filter(law="weibull", parameter="shape").select(
        "group", shape="estimate", shape_lower="lower", shape_upper="upper"
    )
    fits = data.ranked_fits.filter(status="ok").join(
        data.summary.select("group", "least_aicc", "has_trend"), on="group"
    )
    is_near = (pl.col("aicc") <= pl.col("least_aicc") + RIVAL_AICC).fill_null(False)
    # The truncated normal stands for the normal, whose limits can be negative.
    is_rival = (is_near & ~pl.col("law").is_in([*FIXED_SHAPES, "normal"])) | (
        pl.col("is_sparse") & (pl.col("law") == "weibull")
    )
    rows = fits.filter(pl.col("is_best") | is_rival).join(parameters, on=["group", "law"])
    rows = rows.join(shapes, on="group", how="left").sort("group", ~pl.col("is_best"), "law")
    return combined(rows.with_columns(model=pl.lit("renewal"), score=0.0, is_contradicted="has_trend"))
