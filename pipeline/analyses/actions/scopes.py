"""The assets and the parts that each action touched, and the effect that its measure promised."""

from dataclasses import dataclass

import polars as pl

from pipeline.analyses.asset_selection import select_assets
from pipeline.analyses.framework import Context, groups_named
from pipeline.notices import Message
from pipeline.project.actions import Action
from pipeline.project.sections import Section, SectionValues
from pipeline.schema.names import name_key, nearest


@dataclass(frozen=True, eq=False)
class Scope:
    """`assets` are rows of `observed_assets`. `groups` are those whose failures count, at every level."""

    action: Action
    assets: pl.DataFrame
    groups: frozenset[int]


def find_scope(action: Action, assets: pl.DataFrame, groups: pl.DataFrame) -> Scope:
    """Types without the named part are left out. Raises GroupNotFound for a name that the data lacks."""
    assets = select_assets(assets, action.site, action.asset_type, action.assets)
    groups = groups.filter(pl.col("asset_type").is_in(assets["asset_type"].unique().implode()))
    groups = groups_named(groups, None, action.subsystem, action.component)
    assets = assets.filter(pl.col("asset_type").is_in(groups["asset_type"].unique().implode()))
    return Scope(action, assets, frozenset(groups["group_id"]))


def promise(context: Context, scope: Scope, sections: dict[str, Section]) -> tuple[str | None, set[float]]:
    """The name of the measure that the action carries out, and its `failure_rate_factor` at each site."""
    action, defaults = scope.action, context.project.section_defaults
    offered = [
        measure
        for site in scope.assets["site_key"].unique().sort()
        for measure in sections.get(site, SectionValues()).with_defaults(defaults).measure
    ]
    found = [measure for measure in offered if name_key(measure.name) == name_key(action.measure or action.name)]
    if action.measure and not found:
        advice = nearest(action.measure, {measure.name for measure in offered})
        message = Message("action_measure_unknown", action=action.name, measure=action.measure, advice=advice)
        context.notify(message, action.name)
    return found[0].name if found else action.measure, {measure.failure_rate_factor for measure in found}
