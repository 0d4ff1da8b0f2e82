"""Builds a run's `Outcome` from the new warehouse."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.notices.registry import registry
from pipeline.outcome import Outcome, assumption_lines, counted, notice_lines
from pipeline.report.block_names import BlockNames
from pipeline.report.reference_tables import reference_tables
from pipeline.report.translations import Translator
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.queries import run_query

_PATTERNS = {
    "wear_out": "wears out",
    "random": "fails at random",
    "early_failures": "early failures",
    "unknown": "cannot tell whether it wears out",
}
_DECISIONS = {
    "short": "Below the permitted availability",
    "close": "The decision is too close to call",
    "choice": "The proposed measures are too close to call",
}
_FAILURE_CODES = ("analysis_failed", "document_failed", "custom_sql_failed")
_COUNTED = ("failure", "asset", "system", "rejected row", "notice", "alert", "new alert")


def summarise(connection: Connection, folder: Path, refused: list[tuple[str, str]]) -> Outcome:
    totals = run_query(connection, "summary/totals").row(0, named=True)
    if totals["has_earlier_rejections"]:
        totals["rejected row"] -= run_query(connection, "report/earlier_loads")["resolved_rejections"].list.len().sum()
    findings = [_type_finding(row) for row in run_query(connection, "summary/types").to_dicts()]
    findings += [_conclusion(row) for row in run_query(connection, "summary/conclusions").to_dicts()]
    findings += [_system_finding(row) for row in run_query(connection, "summary/systems").to_dicts()]
    findings += _decision_findings(run_query(connection, "summary/decisions"))
    findings += [_budget_finding(row) for row in connection.table("mart.budget").pl().to_dicts()]
    if totals["fitted_groups"] or totals["targets"]:
        fitted = f"life distributions for {totals['fitted_groups']:,} of {counted(totals['groups'], 'group')}, and "
        findings.append(f"In all: {fitted if totals['groups'] else ''}{counted(totals['targets'], 'proposed target')}.")
    references = reference_tables(Translator("en"), run_query(connection, "report/reference_values"))
    notices = listed_notices(connection)
    is_assumed = pl.col("code").is_in([entry.code for entry in registry().values() if entry.is_assumption])
    return Outcome(
        folder,
        as_of=totals["as_of"],
        newest_failure=totals["newest_failure"],
        counts={noun: totals[noun] for noun in _COUNTED},
        findings=findings,
        references=[line for table in references for line in table.lines()],
        alerts=run_query(connection, "summary/alerts").to_dicts(),
        notices=notices.drop("encoded").head(20).to_dicts(),
        refused=dict(refused),
        notice_lines=notice_lines(notices.filter(~is_assumed).to_dicts()),
        assumptions=assumption_lines(notices.filter(is_assumed).to_dicts()),
        failed=sorted(set(notices.filter(pl.col("code").is_in(_FAILURE_CODES))["subject"].fill_null("a part"))),
    )


def listed_notices(connection: Connection) -> pl.DataFrame:
    """The notices for the console, which lists refused files separately."""
    return run_query(connection, "report/notices").filter(pl.col("code") != "file_refused")


def _type_finding(row: dict[str, Any]) -> str:
    parts, remarks = [counted(row["failures"], "failure")], []
    if row["mtbf"] is not None:
        parts.append(f"MTBF {_figure(row['mtbf'])} {row['unit']}")
    if row["incidents"] < row["failures"] and (between := row["mean_time_between_incidents"]):
        remarks.append(f"They are {counted(row['incidents'], 'incident')}, one in {_figure(between)} {row['unit']}.")
    if row["availability"] is not None:
        parts.append(f"availability {_probability(row['availability'])}{_interval(row, 'availability', _probability)}")
        remarks.append(row["reason"] if row["failures"] else "")
    return _with_remarks(f"{row['asset_type']}: {', '.join(parts)}.", *remarks)


def _conclusion(row: dict[str, Any]) -> str:
    failures = counted(row["n_failures"], "failure")
    if row["evidence"] == "none":
        least = row["b10_life_lower"] if row["b10_life"] is None else None
        beyond = f"; B10 life more than {_figure(least)} {row['unit']}" if least else ""
        return f"{row['group_label']}: cannot tell its life from {failures}{beyond}."
    life = ""
    # A normal distribution can put B10 below zero.
    if row["b10_life"] is not None and (row["b10_life"] or row["law"] != "normal"):
        life = f"; B10 life {_figure(row['b10_life'])} {row['unit']}{_interval(row, 'b10_life', _figure)}"
    finding = f"{row['group_label']}: {_PATTERNS[row['pattern']]}{life}; {row['evidence']} evidence from {failures}."
    return _with_remarks(finding, row["reason"])


def _system_finding(row: dict[str, Any]) -> str:
    figures = _probability(row["reliability"])
    if row["mission_time"]:
        figures += f" over {_figure(row['mission_time'])} {row['unit'] or ''}".rstrip()
    interval, in_service = _interval(row, "reliability", _probability), row["in_service_reliability"]
    if in_service is not None and _probability(in_service) != _probability(row["reliability"]):
        interval = f" when new{interval}, {_probability(in_service)} in service"
    block = row["block"]
    if block and row["origin"] == "stated":
        block = BlockNames.of(Translator("en"), row["structure"]).names[block]
    weakest = f"; {block} matters most" if block else ""
    return _with_remarks(f"System {row['system']}: reliability {figures}{interval}{weakest}.", row["caution"])


def _decision_findings(sites: pl.DataFrame) -> list[str]:
    tr, findings = Translator("en"), []
    for (subject,), part in sites.group_by("subject", maintain_order=True):
        names = (
            f"{site} ({tr.share(p)})" if p not in (None, 1) else site
            for site, p in part.select("site", "probability").rows()
        )
        findings.append(f"{_DECISIONS[subject]}: {tr.names(names)}.")
    return findings


def _budget_finding(row: dict[str, Any]) -> str:
    text = f"Budget: {row['added_cost']:,.0f} of {row['plan_budget']:,.0f} goes to {counted(row['n_funded'], 'site')}."
    if row["n_unfunded"]:
        needed = math.ceil(row["limits_budget"])
        return f"{text} Limits are unmet at {counted(row['n_unfunded'], 'site')}, and need {needed:,}."
    if row["next_budget"] is None:
        return f"{text} More would buy nothing."
    step = f"{text} The next step costs {row['next_step_cost']:,.0f}"
    if row["is_next_step_for_limits"] or row["next_step_saving"] is None:
        return f"{step}."
    return f"{step} and saves {row['next_step_saving']:,.0f} net, {_figure(row['saving_per_unit'])} for each unit."


def _with_remarks(finding: str, *remarks: str | None) -> str:
    return " ".join([finding, *filter(None, remarks)])


def _interval(row: dict[str, Any], name: str, write: Callable[[float], str]) -> str:
    lower, upper = row[f"{name}_lower"], row[f"{name}_upper"]
    if lower is None:
        return ""
    return f" (at least {write(lower)})" if upper is None else f" ({write(lower)} to {write(upper)})"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _probability(value: float) -> str:
    """With enough digits to distinguish it from 1."""
    nines = int(-math.log10(1 - value)) if 0 <= value < 1 else 0
    return f"{value:.{max(nines + 2, 3)}g}"
