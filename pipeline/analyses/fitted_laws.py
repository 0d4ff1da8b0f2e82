"""Looks up this run's fitted distributions, and the distribution of a block, for other analyses."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context, GroupNotFound
from pipeline.analyses.life.conclusions.tables import GROUP_RELIABILITY
from pipeline.analyses.life.fits import FIT_COORDINATES, FITS
from pipeline.life.fitting import Fits
from pipeline.life.laws import Law, law_named
from pipeline.notices import Message
from pipeline.project.blocks import Block

FIT_TABLES = (FITS.name, FIT_COORDINATES.name, GROUP_RELIABILITY.name)

_COORDINATES = [column.name for column in FIT_COORDINATES.columns[2:]]


@dataclass(frozen=True)
class FittedLaw:
    """One group's fit. `law` has scalar parameters. `caution` is the fit's `reason` in mart.fits."""

    law: Law
    n_failures: int
    caution: Message | None
    fits: Fits

    def draws(self, rng: np.random.Generator, n: int) -> Law:
        """Samples from the fit's uncertainty, as one distribution whose parameters have the shape (n,)."""
        return self.fits.draws(rng, n).map_parameters(lambda values: values[:, 0])


class FittedLaws:
    """A `law_name` of None means the concluded distribution of a new part, as in mart.group_reliability."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def get(self, group_id: int, law_name: str | None = None) -> FittedLaw | None:
        row = self._row(group_id, law_name)
        if row is None or row["status"] != "ok":
            return None
        columns = np.array([[row[name]] for name in _COORDINATES])
        value, is_corner = np.array([row["log_likelihood"]]), np.array([row["mean_life_std_error"] is None])
        fits = Fits(law_named(row["law"]), np.array(["ok"]), value, columns[:2], columns[2:4], columns[4:], is_corner)
        law = fits.law.map_parameters(lambda values: float(values[0]))
        return FittedLaw(law, row["n_failures"], row["reason"] and Message.decode(row["reason"]), fits)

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
        keys = list(enumerate(self._rows.select("group_id", "law", "is_best").iter_rows()))
        places = {(group_id, law): place for place, (group_id, law, _) in keys}
        return places | {(group_id, None): place for place, (group_id, _, is_best) in keys if is_best}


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
