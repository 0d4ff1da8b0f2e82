"""The rows and columns of the workbook's sheets, from the planning marts."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import polars as pl

from pipeline.report.plan_rows import name_of
from pipeline.report.translations import Translator
from pipeline.warehouse.connection import Connection, quoted

_PLACE = ("scope", "division", "name")
_RESULT = (
    *("failures_per_year", "availability", "restore_hours", "annual_cost", "annual_damage", "total_cost"),
    *("damage_per_failure", "missed_limit", "missed_value", "limit_value"),
)
_TODAY = (
    *("permitted_availability", "design_availability", "failures_per_year", "restore_hours"),
    *("capacity_trains_per_day", "required_trains_per_day"),
    *("modelled_delay_hours_per_year", "recorded_delay_hours_per_year"),
    *("annual_cost", "annual_damage", "total_cost", "status"),
)
_ACTUAL = pl.col("availability").alias("actual_availability")
_INPUT = ("site", "parameter", "value", "source", "logged_value", "n_observations")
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

    @property
    def has_measures(self) -> bool:
        return (self.options["measures"] != "").any()


def named(say: Translator, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(name_of(say))


def filled(frame: pl.DataFrame) -> pl.DataFrame:
    """Without the columns that hold nothing, such as costs where none are stated."""
    return frame.select(column for column in frame if column.null_count() < len(frame))


def tables(say: Translator, marts: Marts) -> dict[str, pl.DataFrame]:
    """Each sheet after the summary."""
    progress = marts.progress.sort("is_current_year", "year", descending=True, maintain_order=True)
    return {
        "plan": _plan(say, marts),
        "progress": _progress(say, progress),
        "sections": _sections(marts.sections),
        "targets": _targets(say, marts),
        "options": _options(say, marts),
        "shares": _shares(marts.plan, progress),
        "inputs": marts.inputs.filter(pl.col("source") != "unknown").select(_INPUT),
    }


def _note(say: Translator) -> pl.Expr:
    """The marts' notes are in English, so only an English workbook has them."""
    return pl.when(say.language == "en").then("reason")


def _measures(say: Translator, marts: Marts) -> tuple[pl.Expr, pl.Expr]:
    """Their names and their cost; nothing where the project has no measures."""
    names = (
        pl.when(basis="history").then(None).otherwise(pl.col("measures").replace("", say("planning.option.nothing")))
    )
    return pl.when(marts.has_measures).then(names).alias("measures"), pl.when(marts.has_measures).then("added_cost")


def _plan(say: Translator, marts: Marts) -> pl.DataFrame:
    names, cost = _measures(say, marts)
    planned = pl.col("failures_per_year", "availability", "restore_hours").name.prefix("planned_")
    note = pl.when(scope="site").then(_note(say))
    return named(say, marts.plan.filter(pl.col("scope") != "share")).select(
        *_PLACE, "basis", names, "current_failures_per_year", planned, cost, "annual_cost", "total_cost", note
    )


def _progress(say: Translator, progress: pl.DataFrame) -> pl.DataFrame:
    rows = named(say, progress.filter(pl.col("scope") != "share", (pl.col("verdict") != "no_data").any()))
    downtime = _ACTUAL, "planned_availability", "availability_verdict"
    return rows.select(*_PLACE, "year", "plan_source", *_COUNTS, *downtime, _note(say))


def _sections(sections: pl.DataFrame) -> pl.DataFrame:
    rows = sections.filter(pl.col("availability").is_not_null().any())
    return rows.select("site", "division", "decision", _ACTUAL, *_TODAY)


def _targets(say: Translator, marts: Marts) -> pl.DataFrame:
    in_plan = pl.when("is_proposed").then(pl.lit(say("workbook.word.yes"))).alias("is_proposed")
    return marts.targets.select(
        "site", "asset_type", "basis", in_plan, "status", *_measures(say, marts), *_RESULT, _note(say)
    )


def _options(say: Translator, marts: Marts) -> pl.DataFrame:
    rows = marts.options.filter(marts.has_measures)
    return rows.select("site", "basis", "outcome", *_measures(say, marts), "cost_over_chosen", *_RESULT)


def _shares(plan: pl.DataFrame, progress: pl.DataFrame) -> pl.DataFrame:
    """The counts stand beside the plan that they are held against. Once that is approved, the proposal is set apart."""
    # The approved plan may have a site in another division than tonight's.
    place = pl.when(pl.col("site").is_null()).then("division").alias("place")
    keys, counts = ("place", "site", "asset_type"), ("failures", "expected_so_far", "verdict")
    proposed = plan.filter(scope="share").select(
        place,
        "division",
        "site",
        "asset_type",
        "current_failures_per_year",
        proposed_failures_per_year="failures_per_year",
    )
    held = progress.filter("is_current_year", scope="share").with_columns(place)
    rows = proposed.join(held, on=keys, how="full", coalesce=True, nulls_equal=True, maintain_order="left_right")
    is_counted = pl.col("failures").is_not_null()
    is_approved = (held["plan_source"] == "approved").any()
    return rows.filter((pl.col("asset_type") != "unspecified").any()).select(
        pl.coalesce("division_right", "division").alias("division"),
        *("site", "asset_type", "current_failures_per_year"),
        pl.when(is_approved).then("proposed_failures_per_year"),
        pl.when(is_approved).then("plan_source"),
        pl.col(f"{'planned' if is_approved else 'proposed'}_failures_per_year").alias("planned_failures_per_year"),
        *(pl.when(is_counted).then(name) for name in counts),
    )
