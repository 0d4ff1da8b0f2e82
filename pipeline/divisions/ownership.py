"""The divisions of a project, and what belongs to each. Under `split_by = "region"`, a division here is a region."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from pipeline.report.results import Results
from pipeline.schema.names import name_key, name_keys


@dataclass(frozen=True)
class Division:
    """`name` is empty for the rows with no division. `keys` are the values of the columns that mark its rows."""

    whole: Results
    scope: str
    name: str
    keys: Mapping[str, str | None]

    @property
    def is_own(self) -> pl.Expr:
        """Names are compared by their keys, since an approved plan keeps the spelling of its day."""
        return pl.all_horizontal(
            pl.col(column).map_batches(name_keys, pl.String).eq_missing(pl.lit(value and name_key(value), pl.String))
            for column, value in self.keys.items()
        )

    def rows(self, table: str) -> pl.DataFrame:
        """Its rows of a table that has `region` and `division`."""
        return self.whole.table(table).filter(self.is_own)

    @cached_property
    def assets(self) -> pl.DataFrame:
        return self.rows("core.assets")

    @cached_property
    def planned_sites(self) -> pl.DataFrame:
        """The plan puts each site in one division, even if several have assets there."""
        return self.rows("mart.proposed_plan").filter(scope="site").select("site")

    @cached_property
    def sites(self) -> pl.DataFrame:
        """The sites that its documents may name."""
        return pl.concat([self.planned_sites, self.assets.select("site")]).drop_nulls().unique()

    @cached_property
    def has_visits(self) -> bool:
        """Whether its assets failed at others' sites or theirs at its own, so that its plan counts other failures."""
        places = self.whole.query("divisions/failure_places")
        is_own_asset = places["asset"].is_in(self.assets["asset"].implode())
        return bool((is_own_asset != places["site"].is_in(self.planned_sites["site"].implode())).any())

    def wholly_own(self, rows: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """The rows that cover only its assets. A row covers those that match its `columns`, and NULL matches any."""
        places = self.whole.table("core.assets").select(*columns, is_own=self.is_own).unique()

        def is_covered(row: dict[str, str | None]) -> bool:
            matches = (pl.col(column) == value for column, value in row.items() if value is not None)
            owners = places.filter(True, *matches)["is_own"]
            return len(owners) > 0 and owners.all()

        covered = rows.select(columns).unique()
        covered = covered.filter(pl.Series(map(is_covered, covered.to_dicts()), dtype=pl.Boolean))
        return rows.join(covered, on=columns, how="semi", nulls_equal=True)


def find_divisions(whole: Results, scope: str) -> list[Division]:
    """Those of the assets and of the plan. None at all if the data names none."""
    planned = whole.table("mart.proposed_plan").filter(scope="share")
    columns = ["region"] if scope == "region" else ["region", "division"]
    places = pl.concat([whole.table("core.assets").select(columns), planned.select(columns)]).unique()
    if places[scope].is_null().all():
        return []
    divisions: dict[str, Division] = {}
    for place in places.sort(columns, nulls_last=True).to_dicts():
        name, keys = place[scope] or "", {scope: place[scope]}
        # Several regions may each have a division of the same name.
        if name and places[scope].eq(name).sum() > 1:
            name, keys = " / ".join(filter(None, place.values())), place
        divisions.setdefault(name_key(name), Division(whole, scope, name, keys))
    return list(divisions.values())
