"""The six kinds of record, with their canonical columns and the type of value in each."""

COLUMNS: dict[str, dict[str, str]] = {
    "failures": {
        "record_id": "name",
        "asset": "name",
        "asset_type": "name",
        "subsystem": "name",
        "component": "name",
        "site": "name",
        "division": "name",
        "failed_at": "time",
        "restored_at": "time",
        "downtime_hours": "hours",
        "downtime_minutes": "minutes",
        "stops_asset": "flag",
        "meter": "number",
        "cause": "name",
        "symptom": "name",
        "category": "name",
        "responsible": "name",
        "trains_delayed": "count",
        "delay_hours": "hours",
        "delay_minutes": "minutes",
        "is_dangerous": "flag",
        "repair_cost": "number",
        "description": "text",
    },
    "assets": {
        "asset": "name",
        "asset_type": "name",
        "site": "name",
        "division": "name",
        "in_service_at": "time",
        "retired_at": "time",
        "quantity": "count",
    },
    "usage": {"asset": "name", "date": "time", "amount": "number", "meter": "number"},
    "maintenance": {
        "asset": "name",
        "subsystem": "name",
        "component": "name",
        "done_at": "time",
        "finished_at": "time",
        "action": "action",
    },
    "trains": {"site": "name", "train": "name", "entered_at": "time", "left_at": "time"},
    "lifetimes": {
        "asset_type": "name",
        "subsystem": "name",
        "component": "name",
        "age": "number",
        "failed": "flag",
        "entry_age": "number",
        "age_upper": "number",
        "count": "count",
    },
}

KINDS = tuple(COLUMNS)

# A record needs a value in at least one column of each tuple.
REQUIRED: dict[str, tuple[tuple[str, ...], ...]] = {
    "failures": (("failed_at",), ("asset", "site")),
    "assets": (("asset",),),
    "usage": (("asset",), ("date",), ("amount", "meter")),
    "maintenance": (("asset",), ("done_at",)),
    "trains": (("site",), ("entered_at",), ("left_at",)),
    "lifetimes": (("age",),),
}

FOLDED_MINUTES = {"downtime_minutes": "downtime_hours", "delay_minutes": "delay_hours"}
