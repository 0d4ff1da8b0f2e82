"""What tonight's data says about a group that is a block: its law's uncertainty and its availability."""

import zlib
from functools import cached_property
from math import nan
from typing import Any

import numpy as np

from pipeline.analyses.fitted_laws import FittedLaw, FittedLaws
from pipeline.analyses.framework import Context
from pipeline.life.laws import Law, make_law
from pipeline.systems.model import Part
from pipeline.systems.uncertainty import DRAWS


class GroupParts:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._draws: dict[tuple[int, str], Law] = {}
        self.fits = FittedLaws(context)

    @cached_property
    def totals(self) -> dict[int, dict[str, Any]]:
        """The rows of `queries/block_totals.sql`, by group."""
        return {row["group_id"]: row for row in self._context.query("systems/block_totals").iter_rows(named=True)}

    def fitted(self, group_id: int, fit: FittedLaw) -> Part:
        """Blocks that rest on one fit err together, so they share its draws."""
        key = (group_id, fit.law.name)
        if key not in self._draws:
            self._draws[key] = fit.draws(_generator(*key), DRAWS)
        return Part(fit.law, self.availability(group_id), draws=self._draws[key])

    def at_rate(self, group_id: int, failures: int, exposure: float) -> Part:
        """A constant hazard, as uncertain as that many failures leave it."""
        rates = _generator(group_id, "rate").gamma(failures, 1 / exposure, DRAWS)
        law, draws = (make_law("exponential", rate=rate) for rate in (failures / exposure, rates))
        return Part(law, self.availability(group_id), draws=draws)

    def availability(self, group_id: int) -> float:
        observed = self.totals[group_id]["availability"]
        return nan if observed is None else float(observed)


def _generator(group_id: int, purpose: str) -> np.random.Generator:
    """Seeded by the group alone, so no other system or group can change its draws."""
    return np.random.default_rng([abs(group_id), zlib.crc32(purpose.encode())])
