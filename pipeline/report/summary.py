"""Builds a run's `Outcome` from the new warehouse."""

import math
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.outcome import Outcome, counted, notice_lines
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.queries import run_query

_COUNTED = ("failure", "asset", "system", "rejected row", "notice", "alert", "new alert")


def summarise(connection: Connection, folder: Path, refused: list[tuple[str, str]]) -> Outcome:
    totals = run_query(connection, "summary/totals").row(0, named=True)
    if totals["has_earlier_rejections"]:
        totals["rejected row"] -= run_query(connection, "report/earlier_loads")["resolved_rejections"].list.len().sum()
    findings = [_type_finding(row) for row in run_query(connection, "summary/types").to_dicts()]
    findings += [_fit_finding(row) for row in run_query(connection, "summary/fits").to_dicts()]
    findings += [_system_finding(row) for row in run_query(connection, "summary/systems").to_dicts()]
    if totals["fitted_groups"] or totals["targets"]:
        fitted = f"life distributions for {totals['fitted_groups']:,} of {counted(totals['groups'], 'group')}, and "
        findings.append(f"In all: {fitted if totals['groups'] else ''}{counted(totals['targets'], 'proposed target')}.")
    notices = listed_notices(connection)
    return Outcome(
        folder,
        as_of=totals["as_of"],
        newest_failure=totals["newest_failure"],
        counts={noun: totals[noun] for noun in _COUNTED},
        findings=findings,
        alerts=run_query(connection, "summary/alerts").to_dicts(),
        notices=notices.drop("encoded").head(20).to_dicts(),
        refused=dict(refused),
        notice_lines=notice_lines(notices.to_dicts()),
    )


def listed_notices(connection: Connection) -> pl.DataFrame:
    """The notices for the console, which lists refused files separately."""
    return run_query(connection, "report/notices").filter(pl.col("code") != "file_refused")


def _type_finding(row: dict[str, Any]) -> str:
    parts = [counted(row["failures"], "failure")]
    if row["mtbf"] is not None:
        parts.append(f"MTBF {_figure(row['mtbf'])} {row['unit']}")
    if row["availability"] is not None:
        parts.append(f"availability {_probability(row['availability'])}")
    return f"{row['asset_type']}: {', '.join(parts)}."


def _fit_finding(row: dict[str, Any]) -> str:
    life = f"; B10 life {_figure(row['b10_life'])} {row['unit']}" if row["b10_life"] else ""
    if row["no_law_fits"]:
        life = ", but it does not fit them"
    law = row["law"].replace("_", " ")
    return f"{row['group_label']}: best distribution {law}, from {counted(row['n_failures'], 'failure')}{life}."


def _system_finding(row: dict[str, Any]) -> str:
    mission = f" over {_figure(row['mission_time'])} {row['unit'] or ''}".rstrip() if row["mission_time"] else ""
    weakest = f"; {row['block']} matters most" if row["block"] else ""
    return f"System {row['system']}: reliability {_probability(row['reliability'])}{mission}{weakest}."


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _probability(value: float) -> str:
    """With enough digits to distinguish it from 1."""
    nines = int(-math.log10(1 - value)) if 0 <= value < 1 else 0
    return f"{value:.{max(nines + 2, 3)}g}"
