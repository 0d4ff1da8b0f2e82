"""`[[section]]` and the settings of targets."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import polars as pl
from pydantic import Field, ValidationInfo, field_validator, model_validator

from pipeline.project.section_keys import Name, Section, SectionValues, SiteMeasure
from pipeline.schema.base import Settings
from pipeline.schema.names import name_keys, nearest

# A set of measures is held as the bits of one integer.
MOST_MEASURES = 60


class PlanningSettings(Settings):
    """The project file's keys for planning. A table's rows are held here, so that a changed table is a change."""

    section: tuple[Section, ...] = ()
    section_defaults: SectionValues = SectionValues()
    section_table: tuple[Section, ...] = ()
    measure_table: tuple[SiteMeasure, ...] = ()
    history_years: int = Field(default=3, ge=1, le=50)
    currency: Name | None = None

    @field_validator("section_table", "measure_table", mode="before")
    @classmethod
    def _read_table(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        from pipeline.project.section_files import rows_in

        path = (info.context or {}).get("folder", Path()) / value
        return rows_in(path, Section) if info.field_name == "section_table" else rows_in(path, SiteMeasure)

    @field_validator("section", "section_table")
    @classmethod
    def _each_site_is_listed_once(cls, sections: tuple[Section, ...]) -> tuple[Section, ...]:
        keys = _site_keys(sections)
        for key, times in Counter(keys).items():
            if times > 1:
                raise ValueError(f'The site "{sections[keys.index(key)].site}" is listed {times} times. Keep one.')
        return sections

    @field_validator("measure_table")
    @classmethod
    def _each_measure_is_listed_once(cls, rows: tuple[SiteMeasure, ...]) -> tuple[SiteMeasure, ...]:
        seen = set()
        for key, row in zip(_site_keys(rows), rows, strict=True):
            if (key, row.name) in seen:
                raise ValueError(f'"{row.site}" has two measures named "{row.name}". Give each its own name.')
            seen.add((key, row.name))
        return rows

    @model_validator(mode="after")
    def _sections_can_be_worked_out(self) -> Self:
        systems = [model.name for model in getattr(self, "system", ())]
        if fault := _unknown_system(self.section_defaults, systems) or _too_many_measures(self.section_defaults):
            raise ValueError(f"[section_defaults]: {fault}")
        for section in self.stated_sections().values():
            whole = section.over(self.section_defaults)
            if fault := _unknown_system(whole, systems) or _too_many_measures(whole) or _lacking_key(whole):
                raise ValueError(f'The section "{section.site}": {fault}')
        return self

    def stated_sections(self) -> dict[str, Section]:
        """By the key of the site's name: its `[[section]]` over its rows in the tables, without the defaults."""
        measures: dict[str, list[SiteMeasure]] = {}
        for key, row in zip(_site_keys(self.measure_table), self.measure_table, strict=True):
            measures.setdefault(key, []).append(row)
        found = {key: Section(site=rows[0].site, measure=tuple(rows)) for key, rows in measures.items()}
        for layer in (self.section_table, self.section):
            for key, section in zip(_site_keys(layer), layer, strict=True):
                found[key] = section.over(found[key]) if key in found else section
        return found


def _site_keys(rows: Sequence[Section | SiteMeasure]) -> list[str]:
    return name_keys(pl.Series([row.site for row in rows])).to_list() if rows else []


def _unknown_system(values: SectionValues, systems: list[str]) -> str | None:
    if values.design_system and values.design_system not in systems:
        return f'design_system "{values.design_system}" is no [[system]]. {nearest(values.design_system, systems)}'
    return None


def _too_many_measures(values: SectionValues) -> str | None:
    if len(values.measure) > MOST_MEASURES:
        return f"it has {len(values.measure)} measures, and the limit is {MOST_MEASURES}. Merge or remove some."
    return None


def _lacking_key(values: SectionValues) -> str | None:
    for measure in values.measure:
        if measure.recovery_cost and not values.recovery_cost:
            return (
                f'the measure "{measure.name}" scales today\'s recovery_cost. State that for the section, above zero.'
            )
    for share, key in (("waiting_share", "failure_pass_minutes"), ("routes_blocked_share", "reroute_pass_minutes")):
        if getattr(values, share) not in (None, 1) and getattr(values, key) is None:
            return f"a {share} below 1 needs {key}. Add it."
    return None
