"""Targets by a plain loop over every set of measures, and random sections to try them on."""

from itertools import combinations
from math import inf

from pipeline.planning.measures import Measure
from tests.planning.worked_example import ASSUMED

BASES = ("damage_limit", "availability_floor", "total_cost")


def random_section(rng, n_measures, ranges=False):
    """Limits lie near today's figures, so that some bind and some cannot be met."""
    section = ASSUMED | {
        "trains_per_hour": rng.uniform(1, 8),
        "pass_minutes": rng.uniform(3, 7),
        "pass_cv": rng.uniform(0, 1),
        "failures_per_year": rng.uniform(5, 80),
        "restore_hours": rng.uniform(0.5, 4),
        "restore_cv": rng.uniform(0.3, 1.5),
        "blocking_share": rng.uniform(0.3, 1),
        "dangerous_per_year": rng.uniform(0.1, 1),
        "window_hours": rng.uniform(0, 3),
        "delay_cost_per_train_hour": rng.uniform(500, 3000),
        "maintenance_cost": rng.uniform(5e5, 2e6),
        "recovery_cost": rng.uniform(5e4, 2e5),
    }
    _, _, availability, capacity, damage, _ = figures(section, [])
    section["max_damage_per_failure"] = damage * rng.uniform(0.3, 1.2)
    section["min_availability"] = 1 - (1 - availability) * rng.uniform(0.1, 1.2)
    section["required_trains_per_day"] = capacity * rng.uniform(0.98, 1.002)
    if rng.random() < 0.5:
        section["max_dangerous_per_year"] = section["dangerous_per_year"] * rng.uniform(0.3, 1.2)
    return section, [_random_measure(rng, section["recovery_cost"], ranges) for _ in range(n_measures)]


def _random_measure(rng, recovery_cost, ranges):
    kind, choice = rng.random(), str(rng.choice(["a", "b"])) if rng.random() < 0.25 else None
    danger = rng.uniform(0.4, 1.1) if rng.random() < 0.4 else 1.0
    if kind < 0.15:
        low = recovery_cost * rng.uniform(0.7, 4)
        costs = low, low * rng.uniform(1, 5) if ranges else low
        return Measure(0.0, 1.0, danger, costs, rng.uniform(0.3, 1), choice)
    if kind < 0.3:
        return Measure(-rng.uniform(1e4, 1e5), rng.uniform(1, 1.3), danger, choice=choice)
    # Round costs make ties.
    return Measure(5e4 * int(rng.integers(1, 9)), rng.uniform(0.5, 1), danger, choice=choice)


def figures(section, measures):
    """Annual cost, total cost, availability, capacity, damage per failure and dangerous failures."""
    failures, restoring, dangerous = (
        section["failures_per_year"],
        section["restore_hours"],
        section["dangerous_per_year"],
    )
    cost = section["maintenance_cost"] + section["recovery_cost"]
    for measure in measures:
        failures *= measure.failure_rate_factor
        dangerous *= measure.dangerous_rate_factor
        cost += measure.cost
        if measure.recovery_costs:
            cost += measure.recovery_costs[0] - section["recovery_cost"]
            restoring /= measure.recovery_effect * measure.recovery_costs[0] / section["recovery_cost"]
    trains, passing = section["trains_per_hour"], section["pass_minutes"] / 60
    blocking = failures * section["blocking_share"] / 8760
    busy, down = trains * passing, blocking * restoring
    usual = trains * passing**2 * (1 + section["pass_cv"] ** 2) / 2
    residual = usual + blocking * restoring**2 * (1 + section["restore_cv"] ** 2) / 2
    delay = (passing + residual / (1 - busy - down)) / (1 - down) - passing - usual / (1 - busy)
    damage = 1.35 * section["delay_cost_per_train_hour"] * delay * trains * 8760 if busy + down < 1 else inf
    availability = 1 / (1 + failures / 8760 * restoring)
    capacity = (24 - section["window_hours"]) / passing * availability
    return cost, cost + damage, availability, capacity, damage / failures, dangerous


def allowed_sets(menu):
    for size in range(len(menu) + 1):
        for measures in combinations(menu, size):
            choices = [measure.choice for measure in measures if measure.choice]
            if len(choices) == len(set(choices)) and sum(bool(measure.recovery_costs) for measure in measures) <= 1:
                yield measures


def best_costs(section, menu):
    """By basis, the annual and total cost of the best feasible set, or None. One pass serves all three."""
    best = dict.fromkeys(BASES)
    for measures in allowed_sets(menu):
        cost, total, availability, capacity, damage, dangerous = figures(section, measures)
        if total == inf or capacity < section["required_trains_per_day"]:
            continue
        if dangerous > section.get("max_dangerous_per_year", inf):
            continue
        ranked = round(cost, 4), total, cost
        for basis, is_met, key in (
            ("damage_limit", damage <= section["max_damage_per_failure"], ranked),
            ("availability_floor", availability >= section["min_availability"], ranked),
            ("total_cost", True, (total, total, cost)),
        ):
            if is_met and (best[basis] is None or key < best[basis]):
                best[basis] = key
    return {basis: key and (key[2], key[1]) for basis, key in best.items()}


def solved_costs(sections, solutions):
    """The optimiser's answers in the form of `best_costs`, by section."""
    found = [{} for _ in sections.annual_cost]
    for basis, solution in solutions.items():
        options = solution.options
        for at in (solution.rank == 1).nonzero()[0]:
            row = options.sets["section"][at]
            cost = sections.annual_cost[row] + options.added_cost[at]
            found[row][basis] = None if options.shortfall[at] else (cost, cost + options.result.annual_damage[at])
    return found
