"""Questions about a log's assets: what identifies one, what parts and type it has, and when it was in service."""

import re
from collections.abc import Iterator

import polars as pl

from pipeline.ingest.layout.name_columns import predicts
from pipeline.ingest.layout.profiles import Profile
from pipeline.project.draft.column_questions import rule
from pipeline.project.draft.questions import NO, YES, YES_OR_NO, Interview, Question
from pipeline.project.draft.sources import Draft, sql_name
from pipeline.schema.concepts import header_concepts, value_class

# The share of rows with asset 0 above which 0 is taken as a placeholder for no asset.
_PLACEHOLDER_SHARE = 0.1
_UNSPECIFIED = "unspecified"
# An asset has entered or left the log if it has this many records, and a silence this many times their longest gap.
_MIN_RECORDS, _SILENCE_RATIO = 10, 3
# And if steady records would leave such a silence at any asset with less than this probability.
_CHANCE = 0.01


def identify_assets(log: Draft, others: list[Draft]) -> None:
    asset, site = log.profile("asset"), log.profile("site")
    if "asset" in log.settings.get("constants", {}):
        text = "No column names the asset, so this is taken for the log of one machine. What is it called?"
        log.add(
            "constants", "asset", log.interview.decide(Question(text, {}, (log.settings["constants"]["asset"],)))[0]
        )
    if asset and not site and (owner := _possible_site(log, asset)) and not predicts(asset, owner):
        _join_with_site(log, asset, owner, others)
    if not asset or not site:
        return
    zeros = asset.counts["0"]
    if (
        zeros > max(_PLACEHOLDER_SHARE, 5 / max(len(asset.distinct), 1)) * asset.cells.count()
        and "1" not in asset.counts
    ):
        text = f'Does 0 under "{asset.name}" mean no asset? Those rows then belong to their site.'
        if log.interview.decide(Question(text, YES_OR_NO, YES)) == YES:
            log.add("values", "asset", {"0": ""})
    _join_with_site(log, asset, site, others)


def _possible_site(log: Draft, asset: Profile) -> Profile | None:
    """Units numbered 1, 2, 3 belong to something. Without a known site, that is the division or the column before."""
    if asset.share(lambda cell: re.fullmatch(r"\D{0,5}[1-9]\d?\D?", cell)) < 0.9:
        return None
    before = log.profiles.get(asset.position - 1)
    if before and before.position in log.layout.unused() and before.shape == "label" and before.filled > 0.9:
        is_owner = before.concepts <= {"equipment", "place", "division", "position", "name", "id"}
        if is_owner and not before.share(value_class):
            return before
    return log.profile("division")


def _join_with_site(log: Draft, asset: Profile, site: Profile, others: list[Draft]) -> None:
    """One name at several sites is several devices, unless it is a vehicle's or a register lists it once."""
    pairs = pl.DataFrame({"asset": asset.cells, "site": site.cells}).drop_nulls().unique(maintain_order=True)
    shared = pairs.group_by("asset", maintain_order=True).agg("site").filter(pl.col("site").list.len() > 1)
    if "values" in log.settings:
        shared = shared.filter(pl.col("asset") != "0")
    if shared.is_empty():
        return
    named = [(other, one) for other in others if (one := other.profile("asset"))]
    is_unique = any(
        "site" not in other.columns or (other.kind == "assets" and one.uniqueness == 1) for other, one in named
    )
    is_mobile = asset.says("vehicle") or any("vehicle" in header_concepts(name) for name in asset.examples[:3])
    # An inventory number that is seen at two sites has moved. A local name is a word, or has a small number or two.
    is_local = shared["asset"].str.contains(r"^\D*[1-9]\d?(-[1-9]\d?)?\D{0,2}$|^\D{4,}$").sum() > shared.height / 2
    is_local = (is_local and not site.says("position")) or site.says("subsystem")
    is_joined = is_local and not (is_unique or is_mobile) and shared.height >= 0.1 * len(asset.distinct)
    name, sites = shared.row(0)
    text = (
        f'"{name}" stands at {", ".join(sites[:3])}, and {shared.height:,} of the names stand at several sites. '
        "Is it another device at each?"
    )
    column = log.columns.get("site") or rule(log.layout, site.positions)
    other = {"asset": log.columns["asset"] if is_joined else [column, log.columns["asset"]]}
    if log.interview.decide(Question(text, YES_OR_NO, YES if is_joined else NO, other_columns=other)) == YES:
        log.columns["site"] = column
        for question in log.interview.open_questions:
            if question.other_columns is not other and "asset" in question.other_columns:
                question.other_columns["asset"] = [log.columns["site"], question.other_columns["asset"]]
        for draft in (log, *others):
            if {"asset", "site"} <= draft.columns.keys() and not isinstance(draft.columns["asset"], list):
                draft.columns["asset"], draft.is_mapped = [draft.columns["site"], draft.columns["asset"]], True


def find_parts(log: Draft, others: list[Draft]) -> None:
    """Maps the parts that a log names without a header that says so."""
    free = [one for position, one in log.profiles.items() if position in log.layout.unused()]
    parts = {key for other in others if (one := other.profile("component")) for key in one.keys}
    named = next((one for one in free if one.overlap(parts) >= 0.5), None) if parts else None
    if named and "component" not in log.columns:
        log.columns["component"] = named.name
    if "subsystem" not in log.columns and (group := max(_exclusive_columns(free), key=len, default=None)):
        names = [one.name for one in group]
        cases = " ".join(f"when {sql_name(name)} is not null then {_sql_text(name)}" for name in names)
        text = f"Each row fills one of {', '.join(names)}. Is that the subsystem that failed?"
        if log.interview.decide(Question(text, YES_OR_NO, YES)) == YES:
            log.columns["subsystem"] = {"sql": f"case {cases} end"}
            log.columns.setdefault("cause", {"sql": f"coalesce({', '.join(map(sql_name, names))})"})
    if _are_components_per_asset(log):
        log.interview.remark(
            "Nearly every component is named for one asset only, so no two assets' lives are pooled. "
            "Remove the component from the columns, or give common names under values."
        )


def _exclusive_columns(profiles: list[Profile]) -> Iterator[list[Profile]]:
    """Runs of three or more neighbouring columns of labels, of which nearly every row fills exactly one."""
    run: list[Profile] = []
    for profile in [*profiles, None]:
        if profile and profile.shape in ("label", "prose") and profile.filled < 0.9:
            run.append(profile)
            continue
        if len(run) > 2:
            filled = pl.DataFrame({str(one.position): one.cells.is_not_null() for one in run}).sum_horizontal()
            if (filled == 1).sum() > 0.95 * len(filled):
                yield run
        run = []


def _are_components_per_asset(log: Draft) -> bool:
    asset, component = log.profile("asset"), log.profile("component")
    if not asset or not component or len(asset.distinct) < 2:
        return False
    cells = pl.DataFrame({"asset": asset.cells, "component": component.cells})
    repeated = cells.group_by("component").agg(pl.col("asset").n_unique(), pl.len()).filter(pl.col("len") > 2)
    return repeated.height > 5 and (repeated["asset"] == 1).sum() > 0.8 * len(repeated)


def name_the_type(drafts: list[Draft]) -> None:
    described = [draft for draft in drafts if draft.kind in ("failures", "assets")]
    if not described or any("asset_type" in draft.columns for draft in drafts):
        return
    question = Question(
        "What type are the assets?", {}, (_UNSPECIFIED,), otherwise={"constants": {"asset_type": "my type"}}
    )
    [name] = described[0].interview.decide(question)
    for draft in described if name != _UNSPECIFIED else ():
        draft.add("constants", "asset_type", name)


def is_service_from_log(drafts: list[Draft], interview: Interview) -> bool:
    """Asks where assets or sites plainly enter or leave the log, and no register dates them."""
    if any("in_service_at" in draft.columns for draft in drafts):
        return False
    logs = [draft for draft in drafts if draft.kind == "failures"]
    for owner in ("site", "asset"):
        frames = [frame for log in logs for frame in _dated_names(log, owner)]
        names, share = _partly_present(pl.concat(frames).drop_nulls()) if frames else ([], 0.0)
        if share >= 0.05:
            text = (
                f"The records of {', '.join(names[:5])}{' and others' if names[5:] else ''} begin late or end early. "
                "Was each asset in service only over the span of its own records?"
            )
            is_likely = share >= 0.2
            otherwise = {"service_from_log": not is_likely}
            return interview.decide(Question(text, YES_OR_NO, YES if is_likely else NO, otherwise=otherwise)) == YES
    return False


def _dated_names(log: Draft, owner: str) -> Iterator[pl.DataFrame]:
    if owner == "site" and not isinstance(log.columns.get("asset", []), list):
        return
    for table, layout in log.tables:
        start = next(
            (one for one in table.content.times if one.positions == layout.columns["failed_at"].positions), None
        )
        if start and owner in layout.columns:
            names = table.content.profiles[layout.position(owner)].cells
            yield pl.DataFrame({"name": names, "at": start.parse([part.cells for part in start.parts])})


def _partly_present(records: pl.DataFrame) -> tuple[list[str], float]:
    """The names with a long silence at either end of the log, and their share of all the names that can be judged."""
    at = pl.col("at").dt.epoch("d")
    first, last = records.select(first=at.quantile(0.002), last=at.quantile(0.998)).row(0)
    if first is None:
        return [], 0.0
    spans = records.group_by("name", maintain_order=True).agg(
        n=at.n_unique(), silence=pl.max_horizontal(at.min() - first, last - at.max()), longest=at.sort().diff().max()
    )
    judged = spans.filter(pl.col("n") >= _MIN_RECORDS)
    by_chance = (1 - pl.col("silence") / max(last - first, 1)).clip(0, 1) ** pl.col("n")
    silent = judged.filter(
        pl.col("silence") > _SILENCE_RATIO * pl.col("longest"), by_chance < _CHANCE / max(judged.height, 1)
    )
    return silent["name"].to_list(), silent.height / max(judged.height, 1)


def _sql_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
