"""Finding the columns that name things: the asset, its site, its type, and what describes a failure."""

import re
from collections.abc import Collection, Sequence

import polars as pl

from pipeline.ingest.layout.profiles import Profile
from pipeline.schema.concepts import header_concepts, value_class

# An asset scores at least this if its header or another file supports it.
SUPPORTED = 3.0
_NOT_A_NAME = ("person", "cost", "duration", "calendar", "priority", "usage", "when", "delay", "labour")
_NOT_AN_ASSET = ("type", "model", "status", "cause", "symptom", "division", "commissioning", "retirement", *_NOT_A_NAME)
_FEW_ROWS = 12
_ATTRIBUTES = 1.5


def rank_assets(
    profiles: list[Profile], known: Collection[str], repeats: bool, table: Sequence[Profile] = ()
) -> list[tuple[float, Profile]]:
    """The possible assets with their scores, best first.

    `known` are the keys of the assets of other files. An asset `repeats` in a log, and does not in a register.
    `table` are all the columns, if `profiles` are only some.
    """
    scored = [
        (_asset_score(one, known, repeats), one)
        for one in profiles
        if one.shape in ("label", "integer", "prose", "year")
    ]
    is_found = any(score >= SUPPORTED and (_is_numbered(one) or one.overlap(known) >= 0.5) for score, one in scored)
    if repeats and not is_found:
        scored = _by_attributes(scored, table or profiles)
    return sorted(
        (pair for pair in scored if pair[0] > 0),
        key=lambda pair: (-pair[0], not _is_numbered(pair[1]), len(pair[1].distinct) * (pair[1].shape == "integer")),
    )


def _is_numbered(profile: Profile) -> bool:
    """Words without numbers may name kinds of equipment instead."""
    return profile.share(lambda cell: re.search(r"\d", cell)) > 0.5


def _by_attributes(scored: list[tuple[float, Profile]], table: Sequence[Profile]) -> list[tuple[float, Profile]]:
    """Whatever its header, an asset has the same site, model and date of installation in all its rows."""
    owners = [one for score, one in scored if score > -1 and not one.says("place") and _has_attributes(one, table)]
    if not owners:
        return scored
    return [(score + (_ATTRIBUTES if one in owners else -_ATTRIBUTES * (score > 2)), one) for score, one in scored]


def _has_attributes(profile: Profile, table: Sequence[Profile]) -> bool:
    """Whether the column's values repeat, and each keeps to one value of a column that describes assets."""
    if profile.uniqueness > 0.5 or profile.cells.count() <= 2 * _FEW_ROWS:
        return False

    def may_describe(one: Profile) -> bool:
        is_group = not one.concepts and one.shape == "label" and 2 * len(one.distinct) <= len(profile.distinct)
        return is_group or one.says("place", "division", "commissioning") or describe(one) == "asset_type"

    return any(one is not profile and may_describe(one) and predicts(profile, one) for one in table)


def predicts(profile: Profile, other: Profile) -> bool:
    """Whether the column explains nine tenths of the other's variety (Goodman and Kruskal's lambda), despite typos."""
    pairs = pl.DataFrame({"own": profile.cells, "other": other.cells}).drop_nulls()
    if other.filled <= 0.7 or pairs.is_empty():
        return False
    unusual = pairs.height - pairs.group_by("other").len().select(pl.max("len")).item()
    explained = pairs.group_by("own", "other").len().group_by("own").agg(pl.max("len"))["len"].sum()
    return bool(unusual > 0.1 * pairs.height and pairs.height - explained <= 0.1 * unusual)


def _asset_score(profile: Profile, known: Collection[str], repeats: bool) -> float:
    is_thing, joins = profile.says("equipment", "vehicle"), profile.overlap(known)
    is_coded = profile.share(lambda cell: re.search(r"\d", cell) and re.search(r"[^\W\d]", cell)) > 0.7
    score = 3.5 * is_thing + 5 * joins * (joins >= 0.5) + 0.75 * is_coded + 3 * (profile.filled - 1)
    is_long_number = (
        profile.shape in ("integer", "year") and len(profile.distinct) > 3 and min(map(len, profile.examples)) > 2
    )
    score += 0.75 * (is_long_number and not is_thing) - 5 * (profile.says("measure") and profile.shape != "label")
    if not is_thing and profile.share(_names_equipment) > 0.7:
        score += SUPPORTED - 0.5 - profile.says("component", "subsystem", "text")
    elif is_thing:
        score += max(1.25 * profile.says("id"), 0.5 * profile.says("name")) - 1.5 * profile.says("text", "component")
        score -= 1.5 * profile.says("place", "subsystem") * (not profile.says("id"))
        score -= profile.says("record", "work") * (1.5 if profile.uniqueness > 0.9 else 0.5)
        score -= 2 * (profile.shape == "integer" and _is_plural(profile.name))
    else:
        score += 0.5 * (profile.shape == "label") + 0.5 * profile.says("id", "name")
        score -= 3 * (profile.share(value_class) > 0.2) + 0.25 * (len(profile.distinct) <= 3)
        score -= 3 * profile.says("record", "work", "failure", "text", "subsystem", "reported")
        score -= profile.says("component") * (1 if profile.says("id", "name") else 3)
        score -= 1.5 * profile.says("place") + 2 * (profile.shape == "prose" or len(profile.distinct) == 1)
    score -= 5 * profile.says(*_NOT_AN_ASSET) + 3 * (len(profile.distinct) <= 2 and _is_flag(profile))
    if not repeats:
        return score + (1 if profile.uniqueness > 0.95 else -9)
    is_unique = profile.uniqueness == 1 and profile.cells.count() > (_FEW_ROWS if is_thing else 3)
    is_serial = is_unique and profile.shape == "integer" and not is_thing
    return score - (2 if is_thing else 4) * (is_unique and joins < 0.5) - 5 * is_serial


def _names_equipment(cell: str) -> bool:
    """As "Compressor K1" and "Насос 12" do."""
    words = cell.split()
    is_numbered = 1 < len(words) < 4 and any(map(str.isdigit, words[-1]))
    return is_numbered and not header_concepts(words[0]).isdisjoint({"equipment", "vehicle"})


def _is_plural(name: str) -> bool:
    """Numbers under "nodes" or "units" are counts."""
    return re.search(r"(?i)[^su]s$", name) is not None


def _is_flag(profile: Profile) -> bool:
    return profile.keys <= {"0", "1", "y", "n", "x", "yes", "no", "true", "false"}


def find_site(profiles: list[Profile], asset: Profile | None = None) -> Profile | None:
    """A place that is nearly always given. A numbered system, which holds assets, is one too.

    A "location" that changes from one of an asset's rows to the next is a position on the asset.
    """
    places = [
        one
        for one in profiles
        if (one.says("place") or (one.says("subsystem") and one.shape == "integer"))
        and one.shape in ("label", "integer", "prose")
        and one.filled > 0.7
        and not (one.says("measure") and one.shape == "integer")
        and not (asset and one.says("position") and not asset.determines(one))
        and not one.says("type", "status", "cause", "component", "text", *_NOT_A_NAME)
    ]
    return max(places, key=lambda one: (one.shape != "integer", one.says("name")), default=None)


def describe(profile: Profile) -> str | None:
    """The descriptive column of a log or a register that this one is, going by the words of its header."""
    if (
        profile.shape in ("integer", "number")
        and profile.says("cost")
        and not profile.says("planned", "labour", "type")
    ):
        return "repair_cost"
    if profile.shape not in ("label", "integer", "prose") or profile.says(*_NOT_A_NAME):
        return None
    if profile.says("model") or (profile.says("type") and profile.says("equipment", "vehicle")):
        return None if profile.says("failure", "status") else "asset_type"
    if profile.says("cause"):
        return "cause"
    if (
        profile.says("text")
        and profile.shape != "integer"
        and not profile.says("equipment", "vehicle", "place", "type")
    ):
        return "description"
    if profile.shape == "label" and not profile.says("type", "status", "id"):
        return next((column for column in ("component", "subsystem", "division") if profile.says(column)), None)
    return None
