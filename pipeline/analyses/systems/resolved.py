"""Systems whose blocks have been resolved against the project file and this run's data."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, nan
from typing import Any

import numpy as np

from pipeline.analyses.fitted_laws import FittedLaw, FittedLaws, parameters_text
from pipeline.analyses.framework import Context
from pipeline.life.laws import Law, make_law
from pipeline.notices import Message
from pipeline.project.systems import SystemOptions
from pipeline.systems.model import Model, Part
from pipeline.systems.uncertainty import DRAWS

Row = dict[str, Any]
# Under these models an asset's failures in service are not those of one distribution renewed at each failure.
_NOT_RENEWED = ("frailty", "kijima_1", "kijima_2")
# Nor are they where planned renewals end more lives than this, for each failure.
_MOST_PLANNED = 0.1


@dataclass(frozen=True)
class ResolvedBlock:
    """`part` is None where the block has no usable data, and `reason` then says why."""

    kind: str
    part: Part | None
    unit: str | None = None
    group_id: int | None = None
    reason: Message | None = None

    def row(self) -> Row:
        row: Row = {"kind": self.kind, "unit": self.unit, "group_id": self.group_id, "reason": self.reason}
        if self.part:
            row |= {"availability": self.part.availability, "cost": self.part.cost}
        if self.part and isinstance(law := self.part.source, Law):
            row |= {"law": law.name, "parameters": parameters_text(law.parameters), "mean_life": float(law.mean())}
        return row


@dataclass(frozen=True)
class ResolvedSystem:
    """`model` is None where the system cannot be computed. `notes` say why, or give cautions."""

    name: str
    structure: str
    options: SystemOptions
    blocks: Mapping[str, ResolvedBlock]
    model: Model | None
    unit: str | None
    notes: Sequence[Message] = ()
    asset_type: str | None = None
    observed_mtbf: float | None = None
    between_incidents: float | None = None

    def caution(self) -> Message | None:
        names = [name for name, block in self.blocks.items() if block.reason and block.kind != "never_failed"]
        return Message("system_block_cautions", blocks=names) if names else None


class GroupParts:
    """Makes the `Part` of a group: its distribution, samples of its uncertainty, and its observed availability."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._draws: dict[tuple[int, str], Law] = {}
        self.fits = FittedLaws(context)

    @cached_property
    def totals(self) -> dict[int, dict[str, Any]]:
        """The observed totals, by group id."""
        return {row["group_id"]: row for row in self._context.query("systems/block_totals").iter_rows(named=True)}

    def fitted(self, group_id: int, fit: FittedLaw) -> Part:
        """Blocks that use the same fit have fully correlated errors, so they share its draws."""
        key = (group_id, fit.law.name)
        if key not in self._draws:
            self._draws[key] = fit.draws(_generator(*key), DRAWS)
        totals = self.totals[group_id]
        is_renewed = (
            totals["model"] not in _NOT_RENEWED and totals["planned_renewals"] <= _MOST_PLANNED * totals["incidents"]
        )
        return Part(
            fit.law,
            self.availability(group_id),
            draws=self._draws[key],
            oldest_age=self._oldest_age(group_id, is_constant=fit.law.name == "exponential"),
            service_rate=nan if is_renewed or not totals["incidents"] else totals["incidents"] / totals["exposure"],
        )

    def at_rate(self, group_id: int, failures: int, exposure: float) -> Part:
        """An exponential life at the observed failure rate, with gamma-distributed draws of that rate."""
        rates = _generator(group_id, "rate").gamma(failures, 1 / exposure, DRAWS)
        law, draws = (make_law("exponential", rate=rate) for rate in (failures / exposure, rates))
        return Part(law, self.availability(group_id), draws=draws, oldest_age=self._oldest_age(group_id, True))

    def _oldest_age(self, group_id: int, is_constant: bool) -> float:
        """A constant rate is supported over the whole span in which an asset was observed."""
        oldest, span = (self.totals[group_id][name] or 0.0 for name in ("oldest_age", "longest_span"))
        return (max(oldest, span) if is_constant else oldest) or inf

    def availability(self, group_id: int) -> float:
        observed = self.totals[group_id]["availability"]
        return nan if observed is None else float(observed)


def _generator(group_id: int, purpose: str) -> np.random.Generator:
    """Seeded by the group alone, so no other system or group can change its draws."""
    return np.random.default_rng([abs(group_id), zlib.crc32(purpose.encode())])
