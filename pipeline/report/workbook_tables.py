"""The rows and columns of the workbook's sheets, from the planning marts."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Self

import polars as pl

from pipeline.report.translations import Translator
from pipeline.warehouse.connection import Connection, quoted

_PLACE = ("scope", "division", "name")
_MISS = ("missed_limit", "missed_value", "limit_value")
_RESULT = (
    *("failures_per_year", "availability", "restore_hours", "added_cost", "annual_cost", "annual_damage"),
    *("total_cost", "damage_per_failure"),
)
_COUNTS = ("failures", "expected_so_far", "projected_failures", "allowed_failures", "breach_probability", "verdict")


@dataclass(frozen=True)
class Marts:
    plan: pl.DataFrame
    progress: pl.DataFrame
    sections: pl.DataFrame
    targets: pl.DataFrame
    options: pl.DataFrame
    inputs: pl.DataFrame
    observed_from: date | None
    as_of: date | None

    @classmethod
    def read(cls, connection: Connection) -> Self:
        names = ("proposed_plan", "plan_progress", "sections", "targets", "target_options", "section_inputs")
        plan, progress, sections, targets, options, inputs, period = (
            connection.sql(f"from {quoted(table)}").pl() for table in (*(f"mart.{n}" for n in names), "core.period")
        )
        return cls(plan, progress, sections, targets, options, inputs, *period.select("observed_from", "as_of").row(0))


def named(say: Translator, rows: pl.DataFrame) -> pl.DataFrame:
    """With `name`: the site, type or division that a row of the plan is about."""
    nameless = pl.when(scope="whole").then(pl.lit(say("planning.scope.whole")))
    return rows.with_columns(
        name=pl.coalesce("site", "asset_type", "division", nameless, pl.lit(say("planning.place.no_division")))
    )


def filled(frame: pl.DataFrame) -> pl.DataFrame:
    """Without the columns that hold nothing, such as costs where none are stated."""
    return frame.select(column for column in frame if column.null_count() < len(frame))


def tables(say: Translator, marts: Marts) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each sheet after the summary. The marts' notes are in English, so only an English workbook has them."""
    note = ["reason"] if say.language == "en" else []
    has_measures = bool((marts.options["measures"] != "").any())
    measures = pl.when(has_measures).then(pl.col("measures").replace("", say("planning.option.nothing")))
    costs = [pl.when(has_measures).then(name) if name == "added_cost" else pl.col(name) for name in _RESULT]
    is_share, planned = pl.col("scope") == "share", pl.col("failures_per_year").alias("planned_failures_per_year")
    yield (
        "plan",
        named(say, marts.plan.filter(~is_share)).select(
            *(*_PLACE, "basis", measures, "current_failures_per_year", planned),
            pl.col("availability", "restore_hours").name.prefix("planned_"),
            *(pl.when(has_measures).then("added_cost"), "annual_cost", "total_cost", *note),
        ),
    )
    progress = marts.progress.sort("is_current_year", "year", descending=True, maintain_order=True)
    compared = progress.filter(~is_share) if (progress["verdict"] != "no_data").any() else progress.clear()
    yield (
        "progress",
        named(say, compared).select(
            *(*_PLACE, "year", "plan_source", *_COUNTS),
            *(
                pl.col("availability").alias("actual_availability"),
                "planned_availability",
                "availability_verdict",
                *note,
            ),
        ),
    )
    yield (
        "sections",
        marts.sections.filter(marts.sections["availability"].is_not_null().any()).select(
            *("site", "division", "decision", pl.col("availability").alias("actual_availability")),
            *("permitted_availability", "design_availability", "failures_per_year", "restore_hours"),
            *("capacity_trains_per_day", "required_trains_per_day"),
            *("modelled_delay_hours_per_year", "recorded_delay_hours_per_year"),
            *("annual_cost", "annual_damage", "total_cost", "status", *note),
        ),
    )
    in_plan = pl.when("is_proposed").then(pl.lit(say("workbook.word.yes"))).alias("is_proposed")
    yield (
        "targets",
        marts.targets.select("site", "asset_type", "basis", in_plan, "status", measures, *costs, *_MISS, *note),
    )
    yield (
        "options",
        marts.options.filter(has_measures).select(
            "site", "basis", "outcome", measures, "cost_over_chosen", *costs, *_MISS
        ),
    )
    keys = ("division", "site", "asset_type")
    counts = progress.filter("is_current_year", is_share).select(
        *keys, "failures", "expected_so_far", pl.when(pl.col("failures").is_not_null()).then("verdict")
    )
    shares = marts.plan.filter(is_share & (pl.col("asset_type") != "unspecified").any())
    yield (
        "shares",
        shares.join(counts, on=keys, how="left", nulls_equal=True, maintain_order="left").select(
            *keys, "current_failures_per_year", planned, "failures", "expected_so_far", "verdict"
        ),
    )
    yield (
        "inputs",
        marts.inputs.filter(pl.col("source") != "unknown").select(
            "site", "parameter", "value", "source", "logged_value", "n_observations"
        ),
    )
