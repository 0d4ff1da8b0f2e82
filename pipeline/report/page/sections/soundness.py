"""Whether the data can be trusted: files, rejected rows, late exports and notices."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Answer, Finding, Note, Section
from pipeline.report.page.listings import listing
from pipeline.report.page.results import Results
from pipeline.report.page.wording import Words
from pipeline.report.tones import TONES, Tone
from pipeline.store.load_log import ROW_COUNTS
from pipeline.warehouse.queries import run_query

_MOST_IN_ANSWER, _MOST_FINDINGS = 3, 20
# Findings of the analyses, which their own sections tell. They are no fault of the data.
_ABOUT_RESULTS = ("no_law_fits", "repairs_do_not_renew", "target_infeasible", "section_overloaded")
_SEVERITY = pl.col("severity").replace_strict({"error": 0, "warning": 1}, default=2)


def answer(results: Results) -> Answer:
    say = results.say
    notices = results.table("meta.notices").filter(pl.col("severity") != "info", ~pl.col("code").is_in(_ABOUT_RESULTS))
    faults = [*_late_exports(results), *_rejections(results), *_gists(say, notices, with_detail=False)]
    faults.sort(key=lambda fault: fault.tone != "bad")
    tone: Tone = faults[0].tone if faults else "good" if results.size("meta.files") else "plain"
    if len(faults) > _MOST_IN_ANSWER + 1:
        faults[_MOST_IN_ANSWER:] = [Finding(say("data.more", n=len(faults) - _MOST_IN_ANSWER))]
    return Answer("sound", say(f"data.headline.{tone}"), tone, [*faults, _intake(results)], "data")


def section(results: Results) -> Section:
    say, files, notices = results.say, results.loads, results.table("meta.notices")
    if files.is_empty() and notices.is_empty():
        return Section("data")
    files = files.sort(pl.col("status") != "refused", "loaded_at", "file", descending=[False, True, True])
    notices = notices.sort(_SEVERITY, "code", "subject", "message")
    settled = files["settled_rejections"].explode().drop_nulls()
    rejected = run_query(results.connection, "page/rejected", settled=settled.to_frame("rejection_number"))
    status = pl.when("is_replaced").then(pl.lit("replaced")).otherwise("status").alias("file_status")
    findings = list(_gists(say, notices, with_detail=True))
    return Section(
        "data",
        [
            _intake(results),
            *_late_exports(results),
            *_rejections(results),
            *findings[:_MOST_FINDINGS],
            Note(say("data.english")) if say.language != "en" else None,
            listing(
                say,
                "rejected",
                rejected,
                "meta.rejected_rows",
                most=len(rejected),
                total=results.size("meta.rejected_rows") - len(settled),
            ),
            listing(
                say,
                "files",
                files.select("file", "kind", status, *ROW_COUNTS, "newest_at", "reason"),
                "meta.files",
            ),
            listing(say, "notices", notices.select("code", "subject", "message"), "meta.notices", is_folded=True),
        ],
    )


def _intake(results: Results) -> Finding:
    say, files = results.say, results.loads.filter(status="loaded")
    if files.is_empty():
        return Finding(say("data.none"))
    rows, names = say.count("row", int(files["rows_in_use"].sum())), say.count("file", files["file"].n_unique())
    text = say("data.intake", rows=rows, files=names)
    if newest := results.query("page/newest").item():
        text += " " + say("data.newest", day=say.day(newest))
    return Finding(text)


def _rejections(results: Results) -> Iterator[Finding]:
    say, files = results.say, results.loads.filter(pl.col("rows_still_rejected") > 0)
    if len(files):
        rejected = int(files["rows_still_rejected"].sum())
        earlier = pl.col("rows_in_use") + pl.col("rows_still_rejected")
        read = results.loads.select(pl.when("is_latest_version").then("rows_read").otherwise(earlier).sum()).item()
        worst_first = files.sort("rows_still_rejected", "file", descending=True)["file"].unique(maintain_order=True)
        share, names = rejected / read, say.listed(worst_first, 1)
        yield Finding(say("data.rejected", n=rejected, share=say.share(share), names=names), tone="watch")


def _late_exports(results: Results) -> Iterator[Finding]:
    say, late = results.say, results.table("mart.export_arrivals").filter("is_overdue").sort("last_file")
    if len(late):
        yield Finding(say("data.late", names=say.listed(late["last_file"], 2)), tone="bad")


def _gists(say: Words, notices: pl.DataFrame, with_detail: bool) -> Iterator[Finding]:
    """One finding for each code, in the report's language. The detail is the first such notice's own words."""
    for same in notices.sort(_SEVERITY, "code", "subject", "message").partition_by("code"):
        notice, subjects = same.row(0, named=True), same["subject"].drop_nulls().unique(maintain_order=True)
        key, tone = f"notice.{notice['code']}", TONES.get(notice["severity"], "plain")
        if not say.knows(key):
            yield Finding(notice["message"], notice["subject"], tone)
            continue
        text = f"{say(key)} ({say.listed(subjects, 1)})." if len(subjects) else f"{say(key)}."
        yield Finding(text, tone=tone, detail=notice["message"] if with_detail else None)
