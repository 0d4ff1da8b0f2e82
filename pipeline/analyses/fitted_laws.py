"""Looks up this run's fitted distributions, and the distribution of a block, for other analyses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context, GroupNotFound
from pipeline.analyses.life.conclusions.tables import GROUP_RELIABILITY, RELIABILITY_COVARIANCES, RELIABILITY_PARAMETERS
from pipeline.analyses.life.fits import FIT_COORDINATES, FITS
from pipeline.life.fitting import Fits
from pipeline.life.laws import Law, law_named
from pipeline.life.models.model_fit import FAMILIES, draws
from pipeline.notices import Message
from pipeline.project.blocks import Block

FIT_TABLES = (
    FITS.name,
    FIT_COORDINATES.name,
    GROUP_RELIABILITY.name,
    RELIABILITY_PARAMETERS.name,
    RELIABILITY_COVARIANCES.name,
)

_COORDINATES = [column.name for column in FIT_COORDINATES.columns[2:]]


@dataclass(frozen=True)
class FittedLaw:
    """The distribution of a group's new part. `law` has scalar parameters, and `caution` is its `reason`.

    `draws(rng, n)` samples its uncertainty, as one distribution whose parameters have the shape (n,). `conclusion` is
    the group's row of mart.group_reliability, whose `law` differs where another distribution was asked for.
    """

    law: Law
    n_failures: int
    caution: Message | None
    draws: Callable[[np.random.Generator, int], Law]
    conclusion: dict[str, Any]


class FittedLaws:
    """A `law_name` of None, or that of the concluded distribution, gives the conclusion. Any other gives its fit."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def get(self, group_id: int, law_name: str | None = None) -> FittedLaw | None:
        conclusion = self._conclusions.get(group_id)
        if conclusion is None:
            return None
        is_concluded = law_name in (None, conclusion["law"])
        if is_concluded and conclusion["covariance"]:
            law = FAMILIES[conclusion["law"]](**dict(zip(conclusion["names"], conclusion["estimates"], strict=True)))
            sample = partial(draws, law, np.reshape(conclusion["covariance"], (len(law.parameters), -1)))
            return FittedLaw(law, conclusion["n_failures"], _decoded(conclusion["reason"]), sample, conclusion)
        row = self._row(group_id, law_name or conclusion["law"])
        if row is None or row["status"] != "ok":
            return None
        columns = np.array([[row[name]] for name in _COORDINATES])
        value, is_corner = np.array([row["log_likelihood"]]), np.array([row["mean_life_std_error"] is None])
        fits = Fits(law_named(row["law"]), np.array(["ok"]), value, columns[:2], columns[2:4], columns[4:], is_corner)
        return FittedLaw(
            fits.law.map_parameters(lambda values: float(values[0])),
            row["n_failures"],
            _decoded((conclusion if is_concluded else row)["reason"]),
            lambda rng, n: fits.draws(rng, n).map_parameters(lambda values: values[:, 0]),
            conclusion,
        )

    def why_not(self, group_id: int, law_name: str | None = None) -> Message:
        row = self._row(group_id, law_name or "exponential")
        if row is None:
            return Message("fit_absent")
        details = {"group": row["group_label"], "why": row["reason"]}
        return (
            Message("fit_unusable.named", law=law_name, **details) if law_name else Message("fit_unusable", **details)
        )

    def _row(self, group_id: int, law_name: str | None) -> dict | None:
        place = self._places.get((group_id, law_name))
        return None if place is None else self._rows.row(place, named=True)

    @cached_property
    def _rows(self) -> pl.DataFrame:
        return self._context.query("life/fitted_laws")

    @cached_property
    def _places(self) -> dict[tuple[int, str | None], int]:
        return {key: place for place, key in enumerate(self._rows.select("group_id", "law").iter_rows())}

    @cached_property
    def _conclusions(self) -> dict[int, dict[str, Any]]:
        return {row["group_id"]: row for row in self._context.query("conclusions/laws").iter_rows(named=True)}


def _decoded(reason: str | None) -> Message | None:
    return Message.decode(reason) if reason else None


@dataclass(frozen=True)
class BlockLaw:
    """A block's distribution. `law` is None exactly when there is a `reason`. `unit` is None if none is stated.

    `group` is a fitted block's row of `core.groups`.
    """

    law: Law | None = None
    unit: str | None = None
    group: dict[str, Any] | None = None
    fit: FittedLaw | None = None
    reason: Message | None = None


def block_law(block: Block, context: Context, fits: FittedLaws) -> BlockLaw:
    if block.kind == "stated":
        return BlockLaw(block.stated_law(), block.unit)
    if block.asset_type is None:
        return BlockLaw(reason=Message("block_without_law"))
    try:
        group = context.find_group(block.asset_type, block.subsystem, block.component)
    except GroupNotFound as error:
        return BlockLaw(reason=error.message)
    fit = fits.get(group["group_id"], block.law)
    if fit is None:
        return BlockLaw(unit=group["unit"], group=group, reason=fits.why_not(group["group_id"], block.law))
    return BlockLaw(fit.law, group["unit"], group, fit)


def parameters_text(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {float(value):.6g}" for name, value in parameters.items())
