"""The options that were weighed on each basis, and why each won or lost."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pipeline.analyses.planning.inputs import Inputs
from pipeline.analyses.wording import figure
from pipeline.planning.limits import BASES, attained, shortfalls
from pipeline.planning.optimiser import Solution, solve
from pipeline.planning.sections import Performance, Sections

_SAME_COST = 1e-9
_MISSES = {
    "overloaded": "the section stays overloaded, with a load of {} where less than {} is needed",
    "required_trains_per_day": "capacity is {} trains a day against required_trains_per_day = {}",
    "max_dangerous_per_year": "there are {} dangerous failures a year against max_dangerous_per_year = {}",
    "max_damage_per_failure": "damage per failure is {} against max_damage_per_failure = {}",
    "min_availability": "availability is {} against min_availability = {}",
}


@dataclass(frozen=True)
class Weighed:
    """In `options`, `row` is the site's place in the inputs. `abandoned` holds the rows with too many sets."""

    options: pl.DataFrame
    abandoned: set[int]


def weigh(inputs: Inputs) -> Weighed:
    solutions, abandoned = solve(inputs.sections, inputs.menus)
    options = pl.concat(_options(basis, solution, inputs) for basis, solution in solutions.items())
    options = options.filter(~inputs.sites["is_closed"].gather(options["row"]))
    return Weighed(_judged(options), abandoned)


def result_columns(sections: Sections, result: Performance) -> dict[str, np.ndarray]:
    """What targets and options say of a section once it is changed."""
    return {
        **{key: getattr(sections, key) for key in ("failures_per_year", "restore_hours", "dangerous_per_year")},
        **{key: getattr(result, key) for key in ("availability", "capacity_trains_per_day", "annual_damage")},
        "damage_per_failure": result.damage_per_failure,
        "recovery_cost": sections.recovery_cost,
    }


def _options(basis: str, solution: Solution, inputs: Inputs) -> pl.DataFrame:
    options = solution.options
    rows, members = np.ascontiguousarray(options.sets["section"]), np.ascontiguousarray(options.sets["members"])
    misses, reached = shortfalls(basis, options.sections, options.result), attained(options.sections, options.result)
    worst = np.argmax(list(misses.values()), axis=0)
    value, limit = np.array([reached[key] for key in misses])[worst, :, np.arange(len(rows))].T
    every_miss = {
        key: miss for other in BASES for key, miss in shortfalls(other, options.sections, options.result).items()
    }
    names = [
        ", ".join(measure.name for at, measure in enumerate(inputs.measures[row]) if bits >> at & 1)
        for row, bits in zip(rows.tolist(), members.tolist(), strict=True)
    ]
    annual_cost = inputs.sections.annual_cost[rows] + options.added_cost
    is_missed = pl.col("shortfall") > 0
    frame = pl.DataFrame(
        {
            "row": rows,
            "members": members,
            "rank": solution.rank,
            "measures": pl.Series(names, dtype=pl.String),
            **result_columns(options.sections, options.result),
            "added_cost": options.added_cost,
            "annual_cost": annual_cost,
            "total_cost": annual_cost + options.result.annual_damage,
            "shortfall": options.shortfall,
            "objective": options.objective,
            "limits_missed": np.sum([miss > 0 for miss in every_miss.values()], axis=0),
            "missed_limit": pl.Series(list(misses)).gather(worst),
            "missed_value": value,
            "limit_value": limit,
        }
    )
    return frame.fill_nan(None).with_columns(
        *(pl.when(is_missed).then(name) for name in ("missed_limit", "missed_value", "limit_value")),
        basis=pl.lit(basis),
        is_feasible=~is_missed,
    )


def _judged(options: pl.DataFrame) -> pl.DataFrame:
    # The leaders come first, so a single that is also a leader keeps its rank.
    options = options.unique(["row", "basis", "members"], keep="first", maintain_order=True).sort(
        "row", "basis", pl.col("rank") != 1, "shortfall", "objective", "total_cost", "members", nulls_last=True
    )
    target = ("row", "basis")
    is_first, is_feasible, size = pl.col("rank") == 1, pl.col("is_feasible"), pl.col("members").bitwise_count_ones()
    least = pl.col("objective").first().over(target)
    excess = (
        pl.when(pl.col("objective") - least > _SAME_COST * least.abs()).then(pl.col("objective") - least).otherwise(0)
    )
    outcomes = {
        "chosen": is_first & is_feasible,
        "nearest_miss": is_first,
        "infeasible": ~is_feasible,
        "dearer": excess > 0,
        "tied": pl.lit(True),
    }
    options = options.with_columns(
        position=pl.int_range(1, pl.len() + 1).over(target),
        option_kind=size.replace_strict({0: "nothing", 1: "single"}, default="set", return_dtype=pl.String),
        outcome=pl.coalesce(pl.when(holds).then(pl.lit(code)) for code, holds in outcomes.items()),
        cost_over_chosen=pl.when(is_feasible).then(excess),
    )
    return options.with_columns(reason=_reason())


def _reason() -> pl.Expr:
    value, limit = figure(pl.col("missed_value"), 7), figure(pl.col("limit_value"), 7)
    miss = pl.coalesce(pl.when(missed_limit=key).then(pl.format(words, value, limit)) for key, words in _MISSES.items())
    cost = pl.when(basis="total_cost").then(pl.lit("total cost")).otherwise(pl.lit("annual cost"))
    sentences = {
        "chosen": pl.format("It meets the limits at the least {}.", cost),
        "nearest_miss": pl.format("No set of measures meets the limits. This is the nearest miss: {}.", miss),
        "infeasible": pl.format("It misses a limit: {}.", miss),
        "dearer": pl.format("It meets the limits, but its {} is {} higher.", cost, figure(pl.col("cost_over_chosen"))),
        "tied": pl.format("It meets the limits at the same {}, and is no better.", cost),
    }
    return pl.coalesce(pl.when(outcome=code).then(words) for code, words in sentences.items())
