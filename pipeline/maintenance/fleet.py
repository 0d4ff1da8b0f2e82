"""Assets and groups as arrays, from which the data known at any earlier origin can be read."""

from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices
from pipeline.maintenance.timeline import RECENT_USE_DAYS, Days


@dataclass(frozen=True)
class Fleet:
    """`failures` (by date and group) and `clocks` (a device's usage, by date and asset) are cumulative at `dates`.

    So is `exposure_parts`: a group's whole exposure, its logged part, and the part at risk.
    Day 0 is `first_day` days from 1970.

    `type_of_group` and `type_of_asset` index the asset type's own group, whose `parent` is -1 and `depth` 0. An
    unregistered asset is known only from `first_seen`, the day of its first record.
    """

    first_day: int
    dates: Days
    failures: Array
    exposure_parts: Array
    type_of_group: Indices
    parent: Indices
    depth: Indices
    clocks: Array
    type_of_asset: Indices
    quantity: Array
    service_from: Array
    service_to: Array
    first_seen: Array

    @property
    def n_groups(self) -> int:
        return len(self.type_of_group)

    def at(self, days: Days | int) -> Indices:
        return np.searchsorted(self.dates, days)

    def by_group(self, by_asset: Array) -> Array:
        """The sum over each group's assets."""
        return np.bincount(self.type_of_asset, by_asset, self.n_groups)[self.type_of_group].astype(float)

    def devices(self, origin: int) -> Array:
        return self.quantity * (self.first_seen < origin)

    def exposure(self, days: Days, origin: int) -> Array:
        """By date and group, the use so far of the devices that were known at the origin."""
        devices = self.devices(origin)
        return np.array([self.by_group(devices * self.clocks[at]) for at in self.at(days)])

    def exposure_shares(self, edges: Days) -> Array:
        """By period and group, the share of the exposure that is logged, stacked on the share that is at risk."""
        parts = np.diff(self.exposure_parts[:, self.at(edges)], axis=1)
        return np.nan_to_num(parts[1:] / parts[0], nan=1)

    def is_in_service(self, origin: int) -> Flags:
        return (self.service_from < origin) & (self.service_to >= origin) & (self.first_seen < origin)

    def use_per_day(self, origin: int) -> Array:
        """Each device's recent use; zero for those out of service."""
        since = max(origin - RECENT_USE_DAYS, 0)
        days = np.maximum(origin - np.maximum(since, self.service_from), 1e-9)
        return self.is_in_service(origin) * (self.clocks[self.at(origin)] - self.clocks[self.at(since)]) / days

    def is_mostly_unregistered(self, origin: int) -> Flags:
        devices = self.devices(origin)
        return self.by_group(devices * np.isfinite(self.first_seen)) > self.by_group(devices) / 2

    def sum_of_children(self, by_group: Array) -> Array:
        """Groups are the last axis."""
        sums = np.zeros(by_group.shape)
        np.add.at(sums.T, self.parent[self.parent >= 0], by_group.T[self.parent >= 0])
        return sums

    def is_within(self, ancestors: Flags) -> Flags:
        """Whether a group is a descendant of one of those marked."""
        return (self.parent >= 0) & (ancestors[self.parent] | ancestors[self.type_of_group])

    def is_finest(self, origin: int) -> Flags:
        """Whether a group is the finest level recorded: at most half of its failures name a child group."""
        failures = self.failures[self.at(origin)]
        return self.sum_of_children(failures) <= failures / 2
