"""Which columns of a table may be summed, and over which rows.

Each of a table's `sums` is a line: columns, and then perhaps `within` and `where`. A column on no line is not summed.

    failures, downtime_hours                        over any rows
    failures within year, scope                     over rows with the same year and scope
    exposure within unit where level = 'asset'      over rows of that level with the same unit
"""

import re
from dataclasses import dataclass

from pipeline.errors import RailrelError
from pipeline.schema.names import nearest
from pipeline.warehouse.tables import Table

# The rows of one scope or level hold the same failures as those of another.
_HIERARCHIES = ("scope", "level")


class SumsError(RailrelError):
    """A mistake in a table's `sums`."""


@dataclass(frozen=True)
class SumRule:
    """Rows may be added if they meet the SQL condition `where` and agree in the columns `within`."""

    within: tuple[str, ...]
    where: str | None


def numeric_columns(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.type in ("BIGINT", "DOUBLE")]


def sum_rules(table: Table) -> dict[str, SumRule]:
    """The rule of each column that may be summed."""
    rules: dict[str, SumRule] = {}
    names, numbers = [column.name for column in table.columns], numeric_columns(table)
    for line in table.sums or ():
        rest, _, where = line.partition(" where ")
        columns, within = (part.replace(",", " ").split() for part in rest.partition(" within ")[::2])
        place = f'{table.name}, sums "{line}"'
        for kind, given, choices in (("a numeric column", columns, numbers), ("a column", within, names)):
            if unknown := [name for name in given if name not in choices]:
                raise SumsError(f'{place}: "{unknown[0]}" is not {kind}. {nearest(unknown[0], choices)}')
        for name in _HIERARCHIES:
            if name in names and name not in within and not re.search(rf"\b{name} = ", where):
                raise SumsError(f"{place}: rows of different {name}s overlap. Add `within {name}`.")
        if repeated := [name for name in columns if name in rules]:
            raise SumsError(f'{place}: "{repeated[0]}" is on an earlier line too. Keep one.')
        rules |= dict.fromkeys(columns, SumRule(tuple(within), where or None))
    return rules


def require_sums(table: Table) -> None:
    if table.sums is None and numeric_columns(table):
        raise SumsError(
            f'{table.name} does not say which of its columns may be summed. Give its Table `sums=("failures",)`, or '
            "its header `-- sums: failures`; `()` if none may. pipeline/warehouse/sums.py has the syntax."
        )
