"""Data quality: files, rejected rows, late exports and notices."""

from collections.abc import Iterator

import polars as pl

from pipeline.notices.grouping import NoticeGroup, group_notices
from pipeline.report.assumptions import assumptions
from pipeline.report.division_notes import division_notes
from pipeline.report.page.blocks import Answer, Blocks, Finding, Note
from pipeline.report.page.listings import listing
from pipeline.report.results import Results
from pipeline.report.tones import Tone, tone_of
from pipeline.report.translations import Translator
from pipeline.store.load_log import ROW_COUNTS

_MOST_IN_ANSWER, _MOST_FINDINGS = 3, 20
# These notices are about results, not data, so they do not affect the data quality answer.
_ABOUT_RESULTS = ("no_law_fits", "repairs_do_not_renew", "target_infeasible", "section_overloaded")


def answer(results: Results) -> Answer:
    tr = results.tr
    if results.division:
        notes = [Finding(text, tone=tone) for text, tone in division_notes(tr, results.division)]
        headline = "data.headline.watch" if notes[0].tone == "watch" else "division.see_main"
        return Answer("sound", tr(headline), notes[0].tone, notes, "data")
    notices = (group for group in _notices(results) if group.severity != "info" and group.code not in _ABOUT_RESULTS)
    faults = [*_late_exports(results), *_rejections(results), *(_notice(tr, group) for group in notices)]
    faults.sort(key=lambda fault: fault.tone != "bad")
    tone: Tone = faults[0].tone if faults else "good" if results.size("meta.files") else "plain"
    if len(faults) > _MOST_IN_ANSWER + 1:
        faults[_MOST_IN_ANSWER:] = [Finding(tr("data.more", n=len(faults) - _MOST_IN_ANSWER))]
    return Answer("sound", tr(f"data.headline.{tone}"), tone, [*faults, _loaded_totals(results)], "data")


def section(results: Results) -> Blocks:
    tr, files, notices = results.tr, results.loads, _notices(results)
    if files.is_empty() and not notices:
        return
    files = files.sort(pl.col("status") != "refused", "loaded_at", "file", descending=[False, True, True])
    resolved = files["resolved_rejections"].explode().drop_nulls()
    rejected = results.query_with("page/rejected", resolved=resolved.to_frame("rejection_number"))
    status = pl.when("is_replaced").then(pl.lit("replaced")).otherwise("status").alias("file_status")
    details = [
        {
            "code": group.code,
            "subject": ", ".join(map(tr.with_type_named, detail.subjects)) or None,
            "message": tr.message(detail.message),
        }
        for group in notices
        for detail in group.details
    ]
    if not results.division:
        yield _loaded_totals(results)
    yield from _late_exports(results)
    yield from _rejections(results)
    yield from (_notice(tr, group, is_detailed=True) for group in notices[:_MOST_FINDINGS])
    yield from _assumptions(results)
    unresolved = results.size("meta.rejected_rows") - len(resolved)
    yield listing(tr, "rejected", rejected, "meta.rejected_rows", most=len(rejected), total=unresolved)
    yield listing(tr, "files", files.select("file", "kind", status, *ROW_COUNTS, "newest_at", "reason"), "meta.files")
    yield listing(tr, "notices", pl.DataFrame(details, infer_schema_length=None), "meta.notices", is_folded=True)


def _assumptions(results: Results) -> Blocks:
    tr, rows = results.tr, assumptions(results)
    for name, is_routine in (("assumptions", False), ("formats", True)):
        own = rows.filter(is_routine=is_routine).drop("is_routine")
        yield listing(tr, name, own, "meta.decisions", is_folded=is_routine)
    if len(rows):
        yield Note(tr("assumed.how"))


def _loaded_totals(results: Results) -> Finding:
    tr, files = results.tr, results.loads.filter(status="loaded")
    if files.is_empty():
        return Finding(tr("data.none"))
    rows, names = tr.count("row", int(files["rows_in_use"].sum())), tr.count("file", files["file"].n_unique())
    text = tr("data.intake", rows=rows, files=names)
    if newest := results.query("page/newest").item():
        text += " " + tr("data.newest", day=tr.day(newest))
    return Finding(text)


def _rejections(results: Results) -> Iterator[Finding]:
    tr, files = results.tr, results.loads.filter(pl.col("rows_still_rejected") > 0)
    if len(files):
        rejected = int(files["rows_still_rejected"].sum())
        earlier = pl.col("rows_in_use") + pl.col("rows_still_rejected")
        read = results.loads.select(pl.when("is_latest_version").then("rows_read").otherwise(earlier).sum()).item()
        worst_first = files.sort("rows_still_rejected", "file", descending=True)["file"].unique(maintain_order=True)
        share, names = rejected / read, tr.names(worst_first, 1)
        yield Finding(tr("data.rejected", n=rejected, share=tr.share(share), names=names), tone="watch")


def _late_exports(results: Results) -> Iterator[Finding]:
    tr, late = results.tr, results.table("mart.export_arrivals").filter("is_overdue").sort("last_file")
    if len(late):
        yield Finding(tr("data.late", names=tr.names(late["last_file"], 2)), tone="bad")


def _notices(results: Results) -> list[NoticeGroup]:
    return group_notices(results.query("report/notices").to_dicts())


def _notice(tr: Translator, group: NoticeGroup, is_detailed: bool = False) -> Finding:
    """The code's title and subjects, and perhaps its first message. A user's own code has no title."""
    tone, message = tone_of(group.severity), tr.message(group.details[0].message)
    subjects = tr.names(map(tr.with_type_named, group.subjects), 5 if is_detailed else 1)
    if (title := group.title(tr.language)) is None:
        return Finding(message, subjects, tone)
    if is_detailed and not subjects and message.startswith(title.partition(",")[0]):
        return Finding(message, tone=tone)
    text = f"{title} ({subjects})." if subjects else f"{title}."
    return Finding(text, tone=tone, detail=message if is_detailed else None)
