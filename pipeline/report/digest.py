"""What the mail and the next run need to know of a report."""

from pipeline.outcome import DocumentSet
from pipeline.project.settings import Project
from pipeline.report.page.links import unmarked
from pipeline.report.page.sections import alerts, plan
from pipeline.report.results import Results
from pipeline.report.write_errors import record_write_error
from pipeline.warehouse.connection import Connection

_MOST_ALERTS = 20


def mailed_digest(connection: Connection, project: Project) -> list[DocumentSet]:
    """The whole's digest, if a recipient gets its documents."""
    try:
        is_mailed = any(recipient.division is None for recipient in project.recipient)
        return [digest(Results(connection, project))] if is_mailed else []
    except Exception as error:
        record_write_error(connection, error, "mail")
        return []


def digest(results: Results, division: str | None = None, folder: str = ".") -> DocumentSet:
    tr, answer = results.tr, plan.answer(results)
    ranked = alerts.ranked(results)
    # A new plan breach is told with the rate rise that explains it, which may be old.
    explaining = results.table("mart.alerts").filter("is_new")["explained_by"].implode()
    new = ranked.filter(ranked["is_new"] | ranked["alert_key"].is_in(explaining))
    findings = (alerts.finding(results, alert) for alert in new.head(_MOST_ALERTS).to_dicts())
    lines = [unmarked(f"{finding.subject}. {finding.text}") for finding in findings]
    if len(new) > _MOST_ALERTS:
        lines.append(tr("mail.more_alerts", n=len(new) - _MOST_ALERTS))
    summary = [f"{tr('question.on_plan')} {answer.headline}", *(finding.text for finding in answer.findings)]
    types = results.table("mart.group_indicators").filter(level="asset")
    return DocumentSet(
        division=division,
        folder=folder,
        title=results.project.title,
        summary=list(map(unmarked, summary)),
        new_alerts=lines,
        alert_keys=results.table("mart.alerts")["alert_key"].to_list(),
        types=[
            row | {"as_of": results.period["as_of"]}
            for row in types.select("group_id", "level", "asset_type", "failures", "availability").to_dicts()
        ],
    )
