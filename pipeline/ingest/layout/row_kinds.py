"""Which rows of a log are failures: columns of work types, reasons and statuses, planned work in free text, states."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from pipeline.ingest.layout.profiles import Profile
from pipeline.ingest.parsing.matching import match_patterns
from pipeline.ingest.parsing.values import normalise_cell
from pipeline.schema.concepts import header_words, value_class, value_is
from pipeline.schema.vocabulary import word_lists, words

_FEW_KINDS, _MOST_KINDS = 12, 300
_MOST_STATES = 80
_NAMES = ("equipment", "vehicle", "place", "person", "component", "subsystem", "division", "model")
# Beside values that name failures, unclassified ones up to this share of those rows are taken for no failures.
_MINOR_SHARE = 0.15


@dataclass(frozen=True)
class RowKinds:
    """A column that sorts the rows. `others` are its values that seem to be no failures."""

    profile: Profile
    others: tuple[str, ...]

    @property
    def is_work_type(self) -> bool:
        return self.profile.says("type", "work") and not self.profile.says("cause")

    @property
    def is_clear(self) -> bool:
        """Whether `others` can be left out unasked: the column is well filled, and more than one word says so."""
        is_named = self.profile.says("type", "cause", "status")
        is_mixed = len(self.others) > 1 or "failure" in map(value_class, self.profile.counts)
        return bool(self.others) and self.profile.filled > 0.8 and (is_named or is_mixed)


@dataclass(frozen=True)
class Flag:
    """A column of yes and no, or of ticks, whose `yes` values mark either the failures or the planned work."""

    profile: Profile
    yes: tuple[str, ...]
    marks_failures: bool


@dataclass(frozen=True)
class States:
    """`texts` says what each value means, where the states are numbered. `is_paired`: ups match downs."""

    profile: Profile
    down: tuple[str, ...]
    up: tuple[str, ...]
    texts: dict[str, str]
    is_paired: bool


def find_row_kinds(profiles: list[Profile]) -> list[RowKinds]:
    """The columns that look like a work type, a reason or a status: first those that name rows that are no failures."""
    texts = [one for one in profiles if is_free_text(one)]
    found = []
    for profile in profiles:
        if profile.shape not in ("label", "integer", "prose") or not 1 < len(profile.distinct) <= _MOST_KINDS:
            continue
        if profile.shape == "prose" and profile.uniqueness > 0.5 and len(profile.distinct) > _FEW_KINDS:
            continue
        if _flag(profile):
            continue
        is_varied = profile in texts and (len(profile.distinct) > _FEW_KINDS or profile.uniqueness > 0.2)
        if (is_varied or profile.says(*_NAMES)) and not profile.says("cause", "status"):
            continue
        is_named = profile.says("type", "cause", "status", "work") or _is_code(profile)
        is_named &= profile not in texts or profile.says("cause", "status")
        is_named &= not profile.says("when", "measure", "duration", "cost", "labour", "usage", "priority")
        if profile.says("id", "record") and profile.uniqueness > 0.9 and not profile.says("type"):
            continue
        others = tuple(_other_values(profile, is_named, texts))
        if others or is_named:
            found.append(RowKinds(profile, others))
    return sorted(found, key=lambda kinds: (not kinds.is_clear, -_weight(kinds.profile)))


def find_flags(profiles: list[Profile]) -> list[Flag]:
    """The flags that set some rows apart, first those of planned work."""
    return sorted(filter(None, map(_flag, profiles)), key=lambda flag: flag.marks_failures)


def _flag(profile: Profile) -> Flag | None:
    """The header names the rows that it marks, as "Planned?" and `is_forced_outage` do, unlike "Repeat failure"."""
    name = " ".join(word for word in header_words(profile.name) if word not in words("cells", "flag_header"))
    marks_failures = value_is(name, "failure_flag")
    if not (marks_failures or value_is(name, "planned_flag")) or len(profile.distinct) > 4:
        return None
    yes = tuple(value for value in profile.counts if value.lower() in words("cells", "yes"))
    is_flag = all(value in yes or value.lower() in words("cells", "no") for value in profile.counts)
    is_mixed = 0 < sum(profile.counts[value] for value in yes) < len(profile.cells)
    return Flag(profile, yes, marks_failures) if is_flag and is_mixed else None


def find_doubtful_kinds(profiles: list[Profile]) -> list[RowKinds]:
    """Columns of a few values, only some of which name failures, planned work or idle time, whatever their headers."""
    found = []
    for profile in profiles:
        if profile.shape == "label" and 1 < len(profile.distinct) <= _FEW_KINDS and not profile.says(*_NAMES):
            others = tuple(value for value in profile.counts if value_class(value) in ("planned", "idle"))
            if len(set(map(value_class, profile.counts))) > 1 and len(others) < len(profile.distinct):
                found.append(RowKinds(profile, others))
    return sorted(found, key=lambda kinds: not kinds.others)


def _weight(profile: Profile) -> float:
    """A work type sorts the rows best, then a reason, then a status."""
    is_typed = profile.says("type", "id")
    return (
        3 * (is_typed and profile.says("work", "record"))
        + 2 * profile.says("cause")
        + profile.says("type")
        + profile.filled
    )


def _is_code(profile: Profile) -> bool:
    """A failure code or a delay code, which is a reason under another name."""
    return profile.concepts <= {"id", "failure", "delay"} and bool(
        {"code", "kod", "код"} & set(header_words(profile.name))
    )


def _other_values(profile: Profile, is_named: bool, texts: list[Profile]) -> Iterator[str]:
    counts = profile.counts
    classes = {value: value_class(value, profile.says("cause")) for value in counts}
    # "Service" or "test" alone among unknown values is planned work only in a column of work types.
    if not profile.says("work", "record") and sum(map(bool, classes.values())) == 1:
        classes = {value: value_class(value, is_cause=True) for value in counts}
    if (
        profile.says("status")
        and not profile.says("type", "cause")
        and not {"failure", "planned"} <= {*classes.values()}
    ):
        # "Scheduled" is a stage of any work order.
        yield from (value for value, found in classes.items() if found == "withdrawn")
        return
    if is_named and len(counts) <= _FEW_KINDS:
        unknown = (value for value in counts if not classes[value])
        classes |= {value: "planned" for value in unknown if _is_described_as_planned(profile, value, texts)}
    rows = {name: sum(counts[v] for v in counts if classes[v] == name) for name in ("failure", "planned", "idle", None)}
    if not is_named and not (rows["failure"] and rows["planned"] and len(counts) <= _FEW_KINDS):
        return
    # A classification of all the time, with its standby and its planned work, names its failures as such.
    is_time_model = rows["planned"] and rows["idle"] and any(value_is(value, "unplanned") for value in counts)
    is_minor = rows["planned"] + rows["idle"] > 0 and rows[None] < _MINOR_SHARE * rows["failure"]
    is_sorted = (is_time_model or is_minor) and not profile.says("cause")
    others = [value for value, found in classes.items() if found != "failure" and (found or is_sorted)]
    yield from others if len(others) < len(counts) else ()


def _is_described_as_planned(profile: Profile, value: str, texts: list[Profile]) -> bool:
    """A code means planned work if most of its rows' descriptions say so."""
    for text in texts:
        cells = text.cells.filter(profile.cells == value).drop_nulls().head(50)
        if len(cells) and sum(value_class(cell) == "planned" for cell in cells) > 0.6 * len(cells):
            return True
    return False


def is_free_text(profile: Profile) -> bool:
    if profile.shape not in ("label", "prose") or profile.says(
        "equipment", "vehicle", "place", "person", "type", "status"
    ):
        return False
    is_varied = (
        profile.uniqueness > 0.5 and profile.says("work", "failure", "cause") and not profile.says("id", "record")
    )
    return profile.shape == "prose" or profile.says("text") or is_varied


def planned_patterns(profile: Profile) -> dict[str, int]:
    """The wildcard patterns that find planned work in free text, each with its number of rows.

    A pattern is left out if much of what it finds speaks of a failure, as "Inspection cover broken" does.
    """
    is_match, patterns = match_patterns(profile.distinct, word_lists("concepts", "free_text")["planned"])
    cells, found = profile.distinct.filter(is_match), {}
    for pattern in patterns:
        matched = cells.filter(match_patterns(cells, [pattern])[0])
        if len(matched) > 5 * sum(value_is(cell, "failure") for cell in matched):
            found[_as_written(pattern, matched[0])] = sum(profile.counts[cell] for cell in matched)
    return found


def _as_written(pattern: str, cell: str) -> str:
    """The pattern in the letter case of the log."""
    text = pattern.strip("*")
    start = cell.lower().find(text)
    return pattern.replace(text, cell[start : start + len(text)]) if start >= 0 else pattern


def is_record_status(profile: Profile) -> bool:
    """Whether the column says of each record that it is open or closed."""
    if not profile.says("status") or profile.says(*_NAMES) or len(profile.distinct) > _FEW_KINDS:
        return False
    values = set(map(normalise_cell, profile.distinct))
    others = values.difference(words("flags", "is_closed", "yes"))
    return others != values and others.issubset(words("flags", "is_closed", "no"))


def find_states(profiles: list[Profile]) -> States | None:
    """The column of a log of state changes. Numbered states are classified by the text that stands beside them."""
    labels = [one for one in profiles if one.shape in ("label", "prose") and 1 < len(one.distinct) <= _MOST_STATES]
    for label in sorted(labels, key=lambda one: not one.says("status")):
        if label.says("cause", "priority", *_NAMES) and not label.says("status"):
            continue
        if states := _states(label, {value: value for value in label.counts}):
            codes = (one for one in profiles if one.shape == "integer" and one.says("status") and label.determines(one))
            for code in codes:
                pairs = pl.DataFrame({"code": code.cells, "text": label.cells}).drop_nulls()
                texts = pairs.group_by("code", maintain_order=True).agg(pl.col("text").mode().sort().first())
                if coded := _states(code, dict(texts.rows())):
                    return coded
            return states
    return None


def _states(profile: Profile, texts: dict[str, str]) -> States | None:
    def values(*concepts: str, but: tuple[str, ...] = ()) -> tuple[str, ...]:
        return tuple(v for v, text in texts.items() if v not in but and any(value_is(text, each) for each in concepts))

    def rows(listed: tuple[str, ...]) -> int:
        return sum(profile.counts[value] for value in listed)

    up = values("up", "cleared")
    down = values("down", but=up)
    is_of_machine = bool(down) and rows(values("up")) >= 0.4 * rows(down)
    down = down or values("raised", but=up)
    # Records that are still "active" are few beside the "cleared" ones, whereas each alarm that is raised is cleared.
    is_paired = bool(down) and 0.7 <= rows(up) / rows(down) <= 1.4
    notes = {value: text[:50] for value, text in texts.items() if text != value}
    return States(profile, down, up, notes, is_paired) if is_paired or is_of_machine else None
