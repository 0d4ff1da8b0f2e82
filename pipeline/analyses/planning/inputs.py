"""Each site's inputs, in order of precedence: stated for it, stated for all sites, from the logs, assumed."""

from dataclasses import dataclass, fields

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.planning.devices import design_of_devices
from pipeline.analyses.planning.logs import spelled_as
from pipeline.notices import Message
from pipeline.planning.measures import Measure
from pipeline.planning.sections import Sections
from pipeline.planning.traffic import Routes
from pipeline.project.sections import SectionValues, StatedMeasure
from pipeline.schema.names import nearest

_TRAIN_KEYS = ("trains_per_hour", "pass_minutes", "pass_cv")
_FAILURE_KEYS = (
    *("failures_per_year", "restore_hours", "restore_cv"),
    *("stopping_share", "blocking_share", "dangerous_per_year"),
)
_LOGGED = {**dict.fromkeys(_TRAIN_KEYS, "train_log"), **dict.fromkeys(_FAILURE_KEYS, "failure_log")}
_NOT_NUMBERS = ("division", "region", "design_system", "design_from_devices", "plan_basis", "measure", "task")
_KEYS = tuple(key for key in SectionValues.model_fields if key not in _NOT_NUMBERS)
COSTS = ("maintenance_cost", "recovery_cost")


@dataclass(frozen=True)
class Inputs:
    """`sites` has, for each number of a section, the columns KEY and `source_KEY`, and `logged_KEY` if logs give it."""

    sites: pl.DataFrame
    measures: list[tuple[StatedMeasure, ...]]

    def __getitem__(self, key: str) -> np.ndarray:
        return self.sites[key].to_numpy()

    @property
    def routes(self) -> Routes:
        def hours(way: str) -> np.ndarray:
            return (np.nan_to_num(self[f"{way}_setup_minutes"]) + self[f"{way}_pass_minutes"]) / 60

        blocked, waiting = (np.nan_to_num(self[key], nan=1.0) for key in ("routes_blocked_share", "waiting_share"))
        return Routes(blocked, waiting, hours("failure"), hours("reroute"))

    @property
    def sections(self) -> Sections:
        routes = self.routes
        return Sections(
            queued_share=routes.queued_share,
            diversion_hours=routes.diversion_hours(self["pass_minutes"] / 60),
            **{field.name: self[field.name] for field in fields(Sections) if field.name in _KEYS},
        )

    @property
    def menus(self) -> list[list[Measure]]:
        return [[_measure(stated) for stated in measures] for measures in self.measures]

    def rows(self) -> pl.DataFrame:
        """mart.section_inputs: every known input, and the unknown ones that a log could give."""
        frames = [
            self.sites.filter((pl.col(f"source_{key}") != "unknown") | (key in _LOGGED)).select(
                "site",
                "division",
                parameter=pl.lit(key),
                value=key,
                source=f"source_{key}",
                **({"logged_value": f"logged_{key}", "n_observations": f"n_{key}"} if key in _LOGGED else {}),
            )
            for key in _KEYS
        ]
        return pl.concat(frames, how="diagonal_relaxed").sort("site", maintain_order=True)


def _measure(stated: StatedMeasure) -> Measure:
    factors = stated.failure_rate_factor, stated.dangerous_rate_factor
    return Measure(stated.yearly_cost, *factors, stated.recovery_cost, stated.recovery_effect, stated.choice)


def gather_inputs(context: Context, cells: pl.DataFrame, logged: pl.DataFrame) -> Inputs:
    defaults, stated = context.project.section_defaults, list(context.project.stated_sections().values())
    names = spelled_as(pl.Series([section.site for section in stated], dtype=pl.String), logged["site"])
    by_site: dict[str, SectionValues] = dict(zip(names, stated, strict=True))
    sites = logged.join(names.to_frame("site"), on="site", how="full", coalesce=True).sort("site")
    nothing = SectionValues()
    own = [by_site.get(site, nothing) for site in sites["site"]]
    merged = [defaults if values is nothing else values.with_defaults(defaults) for values in own]
    measures = _usable_measures(context, sites["site"], merged)
    observed = [site for site, values in zip(sites["site"], merged, strict=True) if values.design_from_devices]
    sites = sites.join(design_of_devices(context, cells, observed), on="site", how="left", maintain_order="left")

    def column(key: str, among: list[SectionValues], dtype: type[pl.DataType] = pl.Float64) -> pl.Series:
        return pl.Series([getattr(values, key) for values in among], dtype=dtype)

    systems = {}
    if any(values.design_system for values in merged):
        systems = dict(context.table("mart.systems").select("system", "availability").rows())
    tasks = [sum(task.yearly_cost for task in values.task) if values.task else None for values in merged]
    sites = sites.rename({key: f"logged_{key}" for key in _LOGGED}).with_columns(
        division=pl.coalesce(column("division", own, pl.String), "division", column("division", merged, pl.String)),
        plan_basis=column("plan_basis", merged, pl.String),
        design_system=column("design_system", merged, pl.String),
        has_measures=pl.Series(map(bool, measures), dtype=pl.Boolean),
    )
    sites = sites.with_columns(region=pl.coalesce(column("region", own, pl.String), "region"))
    region = pl.col("region")
    is_divisions_own = pl.col("division").is_not_null() & (region.min() == region.max()).over("division")
    of_division = pl.when(is_divisions_own).then(region.min().over("division"))
    sites = sites.with_columns(region=pl.coalesce(region, of_division, column("region", merged, pl.String)))
    derived = {
        "maintenance_cost": {"tasks": pl.lit(pl.Series(tasks, dtype=pl.Float64))},
        "design_availability": {
            "system": pl.lit(pl.Series([systems.get(values.design_system) for values in merged], dtype=pl.Float64)),
            "devices": pl.when(pl.col("design_system").is_null()).then("design_of_devices"),
        },
        **{key: {source: pl.col(f"logged_{key}")} for key, source in _LOGGED.items()},
    }
    for key in _KEYS:
        sources = {"section": pl.lit(column(key, own)), "section_defaults": pl.lit(column(key, merged))}
        sites = _first_known(sites, key, sources | derived.get(key, {}))
    for key, value in _assumptions((cells["restorations"] + cells["open_hours"] > 0).any()).items():
        is_assumed = pl.col(key).is_null() & value.is_not_null()
        source = pl.when(is_assumed).then(pl.lit("assumed")).otherwise(f"source_{key}")
        sites = sites.with_columns(pl.col(key).fill_null(value), source.alias(f"source_{key}"))
    _notify_unlogged(context, sites, cells, set(by_site))
    is_closed = pl.col("is_closed").fill_null(False) & (pl.col("source_failures_per_year") != "section")
    sites = sites.with_columns(is_closed=is_closed)
    named = spelled_as(pl.Series([fleet.site for fleet in context.project.fleet], dtype=pl.String), sites["site"])
    fleets = set(named.drop_nulls()) & set(context.table("mart.fleet_months")["site"].unique())
    return Inputs(_mark_depots(sites, set(by_site), fleets), measures)


def _mark_depots(sites: pl.DataFrame, stated: set[str], fleets: set[str]) -> pl.DataFrame:
    """A depot does not stop when one vehicle fails, so it is not modelled as a section unless the project asks."""
    asks = pl.col("trains_per_hour", "min_availability", "damage_budget", "design_availability").is_not_null()
    has_vehicles = (pl.col("is_metered").fill_null(False) & ~pl.any_horizontal(asks)) | pl.col("site").is_in(
        list(fleets)
    )
    is_depot = has_vehicles & ~pl.col("site").is_in(list(stated))
    return sites.with_columns(
        is_depot=is_depot,
        stopping_share=pl.when(~is_depot).then("stopping_share"),
        source_stopping_share=pl.when(is_depot).then(pl.lit("unknown")).otherwise("source_stopping_share"),
    )


def _first_known(sites: pl.DataFrame, key: str, sources: dict[str, pl.Expr]) -> pl.DataFrame:
    """Adds the key's value from the first source that has one, and that source's name."""
    names = [pl.when(value.is_not_null()).then(pl.lit(name)) for name, value in sources.items()]
    source = pl.coalesce(*names, pl.lit("unknown")).alias(f"source_{key}")
    return sites.with_columns(pl.coalesce(*sources.values()).alias(key), source)


def _assumptions(is_log_timed: bool) -> dict[str, pl.Expr]:
    """Default values, in order: each may use the earlier ones."""
    is_costed = pl.col("has_measures") | pl.any_horizontal(pl.col(*COSTS, "delay_cost_per_train_hour").is_not_null())
    # A log without restoration times gives no availability, even at a site that it shows no failure for.
    is_timed = pl.col("restore_hours").is_not_null() | (pl.col("source_failures_per_year") != "failure_log")
    return {
        "pass_cv": pl.when(pl.col("pass_minutes").is_not_null()).then(1.0),
        "restore_cv": pl.when(pl.col("restore_hours").is_not_null()).then(1.0),
        "stopping_share": pl.when(is_timed | is_log_timed).then(1.0),
        "blocking_share": pl.col("stopping_share").fill_null(1.0),
        "window_hours": pl.when(pl.col("pass_minutes").is_not_null()).then(0.0),
        "annual_factor": pl.when(pl.col("delay_cost_per_train_hour").is_not_null()).then(1.35),
        "budget_confidence": pl.when(pl.col("damage_budget").is_not_null()).then(0.9),
        **{key: pl.when(is_costed).then(0.0) for key in COSTS},
    }


def _usable_measures(
    context: Context, sites: pl.Series, merged: list[SectionValues]
) -> list[tuple[StatedMeasure, ...]]:
    """Drops the default measures that scale a recovery cost at sites that have none."""
    usable = [
        tuple(one for one in values.measure if values.recovery_cost or not one.recovery_cost) for values in merged
    ]
    if short := [site for site, kept, values in zip(sites, usable, merged, strict=True) if kept != values.measure]:
        context.notify(Message("measure_left_out", sites=short))
    if names := {one.name for kept in usable for one in kept if one.capital_cost and one.capital_share is None}:
        context.notify(Message("capital_share_assumed", measures=sorted(names)))
    return usable


def _notify_unlogged(context: Context, sites: pl.DataFrame, cells: pl.DataFrame, stated: set[str]) -> None:
    logged = cells["site"].drop_nulls().unique()
    unlogged = sites.filter(pl.col("devices").is_null(), pl.col("source_failures_per_year") != "section")["site"]
    unknown = [site for site in unlogged if site in stated]
    if unknown and len(logged):
        advice = nearest(unknown[0], logged)
        context.notify(Message("section_not_in_logs", sites=unknown, first=unknown[0], advice=advice))
