"""Many sections at once, and what their failures cost."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from pipeline.planning.traffic import HOURS_IN_YEAR, Values, delay_per_failure_rate, load_of, steady_availability


@dataclass(frozen=True)
class Sections:
    """An array for each key of a section, of one length. NaN is a value unknown, or a limit not set."""

    trains_per_hour: Values
    pass_minutes: Values
    pass_cv: Values
    failures_per_year: Values
    restore_hours: Values
    restore_cv: Values
    stopping_share: Values
    blocking_share: Values
    dangerous_per_year: Values
    window_hours: Values
    annual_factor: Values
    delay_cost_per_train_hour: Values
    maintenance_cost: Values
    recovery_cost: Values
    required_trains_per_day: Values
    max_dangerous_per_year: Values
    max_damage_per_failure: Values
    min_availability: Values

    def take(self, rows: Values) -> Self:
        return type(self)(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    @property
    def stopping_rate(self) -> Values:
        """Failures an hour that put the section out of service."""
        return self.failures_per_year * self.stopping_share / HOURS_IN_YEAR

    @property
    def annual_cost(self) -> Values:
        """Unknown only where neither part is stated."""
        is_unknown = np.isnan(self.maintenance_cost) & np.isnan(self.recovery_cost)
        return np.where(is_unknown, np.nan, np.nan_to_num(self.maintenance_cost) + np.nan_to_num(self.recovery_cost))


@dataclass(frozen=True)
class Performance:
    """Delay and damage are infinite where `load` reaches 1."""

    availability: Values
    capacity_trains_per_day: Values
    load: Values
    extra_delay_hours: Values
    annual_damage: Values
    damage_per_failure: Values


@np.errstate(all="ignore")
def performance(sections: Sections) -> Performance:
    trains, pass_hours = sections.trains_per_hour, sections.pass_minutes / 60
    blocking_rate = sections.failures_per_year * sections.blocking_share / HOURS_IN_YEAR
    delay = delay_per_failure_rate(
        trains, pass_hours, sections.pass_cv, blocking_rate, sections.restore_hours, sections.restore_cv
    )
    load = trains * pass_hours + load_of(blocking_rate, sections.restore_hours)
    extra_delay = np.where(load < 1, load_of(blocking_rate, delay), delay)
    price = sections.annual_factor * sections.delay_cost_per_train_hour * trains
    availability = steady_availability(sections.stopping_rate, sections.restore_hours)
    return Performance(
        availability=availability,
        capacity_trains_per_day=(24 - sections.window_hours) / pass_hours * availability,
        load=load,
        extra_delay_hours=extra_delay,
        annual_damage=np.where(load >= 1, np.inf, price * extra_delay * HOURS_IN_YEAR),
        damage_per_failure=np.where(load >= 1, np.inf, price * delay * sections.blocking_share),
    )
