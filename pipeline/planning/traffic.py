"""A section that trains occupy and failures close: its states, its queue and its throughput. Times are in hours."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

# Numbers, or arrays that broadcast with each other.
Values = Any

HOURS_IN_YEAR = 8760


def utilisation(rate: Values, hours: Values) -> Values:
    """ρ = λx. Zero where the rate is zero, even if the duration is unknown."""
    return np.where(rate == 0, 0.0, rate * hours)


def steady_availability(failure_rate: Values, restore_hours: Values) -> Values:
    """A = μ₂ / (λ₂ + μ₂)."""
    return 1 / (1 + utilisation(failure_rate, restore_hours))


@dataclass(frozen=True)
class States:
    free: Values
    occupied: Values
    failed: Values


@np.errstate(all="ignore")
def states(train_rate: Values, pass_hours: Values, failure_rate: Values, restore_hours: Values, t: Values) -> States:
    """The Markov state probabilities t hours after the section was free; t may be infinite. A(t) is 1 − failed."""
    load = utilisation(failure_rate, restore_hours)
    down = load / (1 + load)
    failed_decay = np.where(load == 0, 1.0, failure_rate + np.divide(1.0, restore_hours))
    occupied_decay = train_rate + np.divide(1.0, pass_hours) + failure_rate
    failed = -down * np.expm1(-failed_decay * t)
    # The difference of two exponentials over that of their rates, which stays exact where the rates meet.
    lag = t * np.exp(-np.minimum(failed_decay, occupied_decay) * t) * exprel(-np.abs(failed_decay - occupied_decay) * t)
    occupied = train_rate * (
        -(1 - down) * np.expm1(-occupied_decay * t) / occupied_decay + down * np.where(np.isinf(t), 0, lag)
    )
    return States(1 - occupied - failed, occupied, failed)


@np.errstate(all="ignore")
def delay_per_failure_rate(
    train_rate: Values,
    pass_hours: Values,
    pass_cv: Values,
    failure_rate: Values,
    restore_hours: Values,
    restore_cv: Values,
) -> Values:
    """ΔT / λ₂ in a queue where failures pre-empt trains; infinite where ρ₁ + ρ₂ ≥ 1.

    T(λ₂) − T(0) is simplified algebraically and λ₂ factored out, which avoids cancellation and allows λ₂ = 0.
    """
    trains, failures = train_rate * pass_hours, utilisation(failure_rate, restore_hours)
    spare = 1 - trains - failures
    usual_wait = np.divide(trains * pass_hours * (1 + pass_cv**2) / 2, 1 - trains)
    residual_repair = restore_hours * (1 + restore_cv**2) / 2
    delay = restore_hours / (1 - failures) * (pass_hours + (residual_repair + usual_wait * (1 + spare)) / spare)
    return np.where(spare <= 0, np.inf, delay)


@dataclass(frozen=True)
class Routes:
    """What a train does on meeting a failure. The hours are set-up and passing time together."""

    blocked_share: Values = 1.0
    waiting_share: Values = 1.0
    under_failure_hours: Values = np.nan
    other_route_hours: Values = np.nan

    @property
    def queued_share(self) -> Values:
        """The share of those trains that wait for the repair."""
        return self.blocked_share * self.waiting_share

    def diversion_hours(self, pass_hours: Values) -> Values:
        """The time that the others lose, averaged over all those trains. A quicker route is no gain."""
        ways = (
            (self.blocked_share - self.queued_share, self.under_failure_hours),
            (1 - self.blocked_share, self.other_route_hours),
        )
        return sum(utilisation(share, np.maximum(hours - pass_hours, 0)) for share, hours in ways)


@np.errstate(all="ignore")
def throughput(
    train_rate: Values, pass_hours: Values, failure_rate: Values, restore_hours: Values, routes: Routes
) -> Values:
    """Trains an hour that leave the section, in the steady state."""

    def flow(share: Values, hours: Values) -> Values:
        return utilisation(share, train_rate / (1 + train_rate * hours))

    steady = states(train_rate, pass_hours, failure_rate, restore_hours, np.inf)
    meeting = steady.occupied * steady.failed
    blocked = meeting * routes.blocked_share
    return (
        flow(1 - meeting, pass_hours)
        + flow(blocked * routes.waiting_share, pass_hours + restore_hours)
        + flow(blocked * (1 - routes.waiting_share), routes.under_failure_hours)
        + flow(meeting - blocked, routes.other_route_hours)
    )
