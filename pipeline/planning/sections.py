"""Sections as arrays: their availability, capacity and delay cost, and the decision that follows."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaincinv

from pipeline.planning.traffic import HOURS_IN_YEAR, Values, delay_per_failure_rate, steady_availability, utilisation

# A margin is wide where the section is down for no more than this share of the time permitted.
_WIDE_MARGIN = 0.25


@dataclass(frozen=True)
class Sections:
    """An array for each key of a section, of one length. NaN is a value unknown, or a limit not set.

    `queued_share` and `diversion_hours` are those of its `Routes`. A key that is drawn from its posterior has a row for
    each draw, and broadcasts with the others.
    """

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
    queued_share: Values
    diversion_hours: Values

    def take(self, rows: Values) -> Self:
        return type(self)(**{key: values.take(rows, axis=-1) for key, values in vars(self).items()})

    def where(self, mask: Values) -> Self:
        """The sections, or the draws of them, that the mask picks, in one dimension."""
        picked = np.nonzero(mask)
        return type(self)(**{key: values[picked[-values.ndim :]] for key, values in vars(self).items()})

    def first_draws(self, count: int) -> Self:
        return type(self)(**{key: values[:count] if values.ndim > 1 else values for key, values in vars(self).items()})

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
    in_queue = delay_per_failure_rate(
        trains, pass_hours, sections.pass_cv, blocking_rate, sections.restore_hours, sections.restore_cv
    )
    # The share λ₂ x₂ of trains meets a failure. Where none of them waits, failures put no load on the queue.
    load = trains * pass_hours + utilisation(blocking_rate * (sections.queued_share > 0), sections.restore_hours)
    delay = utilisation(sections.queued_share, in_queue) + sections.diversion_hours * sections.restore_hours
    delay = np.where(load >= 1, np.inf, delay)
    extra_delay = np.where(load < 1, utilisation(blocking_rate, delay), delay)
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


@np.errstate(all="ignore")
def permitted_failures(budget: Values, damage_per_failure: Values, confidence: Values) -> Values:
    """The highest mean of a Poisson count whose damage stays within the budget with that confidence."""
    affordable = np.floor(np.divide(budget, damage_per_failure) * (1 + 1e-12))
    is_harmless = (damage_per_failure == 0) & ~np.isnan(budget)
    mean = np.where(is_harmless, np.inf, gammaincinv(affordable + 1, 1 - confidence))
    return np.where(np.isinf(damage_per_failure), np.nan, mean)


@np.errstate(invalid="ignore")
def permitted_availability(
    sections: Sections, result: Performance, budget: Values, confidence: Values
) -> tuple[Values, Values]:
    """The failures a year that the damage budget permits, and the availability then; else `min_availability`."""
    rate = permitted_failures(budget, result.damage_per_failure, confidence)
    by_budget = steady_availability(rate * sections.stopping_share / HOURS_IN_YEAR, sections.restore_hours)
    return rate, np.where(np.isnan(budget), sections.min_availability, by_budget)


def decide(actual: Values, permitted: Values, design: Values) -> Values:
    """A code for each section; empty where the actual or the permitted availability is unknown."""
    is_short = actual < permitted
    cases = {
        "": np.isnan(actual) | np.isnan(permitted),
        "improve_maintenance_or_modernise": is_short & np.isnan(design),
        "improve_maintenance": is_short & (design >= permitted),
        "modernise_and_improve_maintenance": is_short & (actual < design),
        "modernise": is_short,
        "keep_and_plan_modernisation": design < permitted,
        "keep_and_watch": actual < design,
        "keep_and_economise": 1 - actual < _WIDE_MARGIN * (1 - permitted),
    }
    return np.select(list(cases.values()), list(cases), "keep")
