"""The data checks that a warehouse must pass before it is published."""

from collections.abc import Iterable

from pipeline.errors import RailrelError
from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.models import sql_files
from pipeline.warehouse.tables import Table


def check(connection: Connection, tables: Iterable[Table]) -> None:
    """Each table's grain and conditions, finite numbers everywhere, and the reconciliations in `sql/checks/`."""
    faults = [fault for table in tables for fault in table_faults(connection, table)]
    for path in sql_files("checks"):
        if rows := connection.execute(path.read_text(encoding="utf-8")).fetchall()[:3]:
            faults.append(f"{path.stem.replace('_', ' ')}: not so for {rows}")
    if faults:
        raise RailrelError(
            "Tonight's results failed their checks, so the last publication stands. This is a fault in railrel: "
            "please report it with these lines.\n" + "\n".join(faults)
        )


def table_faults(connection: Connection, table: Table) -> list[str]:
    name = quoted(table.name)
    finite = [f"isfinite({quoted(column.name)})" for column in table.columns if column.type == "DOUBLE"]
    conditions = [*table.checks, *finite]
    counts = ", ".join(["count(*)", *(f"count_if(not ({condition}))" for condition in conditions)])
    [(rows, *breaches)] = connection.execute(f"select {counts} from {name}").fetchall()
    faults = [
        f"{table.name}: {count} rows break {condition}"
        for condition, count in zip(conditions, breaches, strict=True)
        if count
    ]
    grain = ", ".join(map(quoted, table.grain)) or "true"
    if rows > 1 and not _hashes_differ(connection, name, grain):
        [(distinct,)] = connection.execute(f"select count(*) from (select distinct {grain} from {name})").fetchall()
        if distinct < rows:
            faults.append(f"{table.name}: {rows - distinct} rows repeat the grain ({', '.join(table.grain)})")
    return faults


def _hashes_differ(connection: Connection, name: str, grain: str) -> bool:
    """Distinct hashes prove that the grain is unique, several times faster than grouping by it."""
    hashes = connection.sql(f"select hash({grain}) from {name}").pl().to_series().sort()
    return hashes.n_unique() == len(hashes)
