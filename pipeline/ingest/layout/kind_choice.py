"""Which kind of record a table holds, where no source says."""

from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.parsing.times import looks_like_time
from pipeline.schema.vocabulary import EXACT, MAYBE, kinds_named_in

# What a column says for its kind. Others count 1; columns that many kinds share count nothing.
_WEIGHTS = {"failed_at": 5.0, "done_at": 4.0, "entered_at": 4.0, "age": 4.0, "in_service_at": 3.0, "quantity": 0.0}
_SHARED = ("asset", "asset_type", "site", "division", "description", "date")
_VAGUE_KEYS = ("failed_at", "done_at", "entered_at", "left_at", "age", "restored_at", "finished_at", "record_id")
_NAME_WEIGHT = 1.5
_PLAIN_REGISTER = 0.75
_MARGIN = 0.5


def choose_kind(complete: list[Layout], partial: list[Layout], file_name: str) -> Layout | None:
    """The best of the readings of one header that have their required columns; it gets a doubt if not clearly so."""
    if not complete:
        return None
    sheet, header = complete[0].sheet, complete[0].header
    names = (sheet.name or "", header.title, file_name.rsplit("/", 1)[-1], file_name)
    named = next(filter(None, map(kinds_named_in, names)), set())
    if "failures" in named:
        named -= {"assets", "trains"}  # as in "equipment failures"
    scores = {}
    for layout in complete:
        evidence = _evidence(layout, complete + partial)
        if evidence is not None and (layout.kind != "assets" or not named or "assets" in named or evidence > 1):
            scores[layout.kind] = evidence + _NAME_WEIGHT * (layout.kind in named)
    ranked = sorted((layout for layout in complete if layout.kind in scores), key=lambda layout: -scores[layout.kind])
    if not ranked or (len(ranked) == 1 and scores[ranked[0].kind] == 0 and ranked[0].kind in ("assets", "lifetimes")):
        return None
    best = ranked[0]
    close = [layout.kind for layout in ranked if scores[best.kind] - scores[layout.kind] < _MARGIN]
    if len(close) > 1 or scores[best.kind] == 0:
        kinds = " or ".join(close if len(close) > 1 else [best.kind, "something else"])
        best.doubts.insert(0, f"The columns could be {kinds}. List the file as a [[source]] with its kind.")
    return best


def _evidence(layout: Layout, readings: list[Layout]) -> float | None:
    """None where the table cannot be of this kind."""
    total = 4.0 if layout.periods else 0.0
    for column, pick in layout.picks.items():
        if column in _SHARED or (layout.kind, column) == ("failures", "meter"):
            continue
        if pick.certainty < MAYBE:
            total += _WEIGHTS.get(column, 1.0)
        elif column not in _VAGUE_KEYS:
            total += 0.5
    others = {reading.kind: reading for reading in readings}
    if layout.kind == "lifetimes":
        if "failed_at" in others["failures"].picks and layout.picks["age"].certainty == MAYBE:
            return None
        if "failed" not in layout.picks and "in_service_at" in others["assets"].picks:
            return None
    return _register_evidence(layout, others, total) if layout.kind == "assets" else total


def _register_evidence(layout: Layout, others: dict[str, Layout], total: float) -> float | None:
    """Any log names assets, so a register must also not look like a log whose time column is unknown."""
    header, asset = layout.header, layout.picks["asset"]
    names = header.samples(asset.positions[0], 200)
    of_a_log = {"failed_at", "restored_at", "downtime_hours", "downtime_minutes", "cause", "symptom", "component"}
    is_log = not of_a_log.isdisjoint(others["failures"].picks) or bool(others["usage"].periods)
    if is_log or len(set(names)) < len(names) / 2:
        return min(total, _PLAIN_REGISTER) or None
    if total:
        return total
    if any(looks_like_time(c) and not c.isdigit() for p in layout.unused() for c in header.samples(p, 3)):
        return 0.0
    is_described = len(layout.picks.keys() - {"quantity"}) > 1 and asset.certainty < MAYBE
    is_canonical = all(pick.certainty == EXACT for pick in layout.picks.values())
    return _PLAIN_REGISTER if is_described or is_canonical else 0.0
