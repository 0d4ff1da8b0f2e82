"""Tonight's fitted laws, for the analyses that build on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.life.fit_tables import FIT_COORDINATES, FITS
from pipeline.life.fitting import Fits
from pipeline.life.laws import Law, law_named

FIT_TABLES = (FITS.name, FIT_COORDINATES.name)

_COORDINATES = [column.name for column in FIT_COORDINATES.columns[2:]]


@dataclass(frozen=True)
class FittedLaw:
    """`law` has plain numbers for parameters. `caution` is the fit's `reason` in mart.fits."""

    law: Law
    n_failures: int
    caution: str | None
    fits: Fits

    def draws(self, rng: np.random.Generator, n: int) -> Law:
        """Laws drawn from the fit's uncertainty, as one law whose parameters have the shape (n,)."""
        drawn = self.fits.draws(rng, n)
        return type(drawn)(**{name: values[:, 0] for name, values in drawn.parameters.items()})


class FittedLaws:
    """A law's name of None asks for the group's best law."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def get(self, group_id: int, law_name: str | None = None) -> FittedLaw | None:
        row = self._row(group_id, law_name)
        if row is None or row["status"] != "ok":
            return None
        values = np.array([[row[name]] for name in _COORDINATES])
        family = law_named(row["law"])
        height, is_corner = np.array([row["log_likelihood"]]), np.array([row["mean_life_std_error"] is None])
        fits = Fits(family, np.array(["ok"]), height, values[:2], values[2:4], values[4:], is_corner)
        law = family(**{name: float(value[0]) for name, value in fits.law.parameters.items()})
        return FittedLaw(law, row["n_failures"], row["reason"], fits)

    def why_not(self, group_id: int, law_name: str | None = None) -> str:
        row = self._row(group_id, law_name or "exponential")
        if row is None:
            return "The group was not fitted."
        return f"{row['group_label']} has no fitted {law_name or 'life'} law. {row['reason']}"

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
