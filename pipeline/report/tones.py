"""The status colour (tone) of each code in the marts, shared by the page and the workbook."""

from typing import Literal

Tone = Literal["good", "watch", "bad", "plain"]

_TONES: dict[str | None, Tone] = {
    **dict.fromkeys(("on_plan", "keep", "keep_and_economise", "chosen", "worthwhile", "improving"), "good"),
    **dict.fromkeys(("keep_and_watch", "keep_and_plan_modernisation", "proposal"), "watch"),
    **dict.fromkeys(("not_worthwhile", "repair_too_shallow", "no_wear_out", "unclaimed", "warning"), "watch"),
    **dict.fromkeys(("wear_out", "early_failures", "worsening"), "watch"),
    **dict.fromkeys(("real_excess", "improve_maintenance", "modernise", "improve_maintenance_or_modernise"), "bad"),
    **dict.fromkeys(("modernise_and_improve_maintenance", "overloaded", "refused", "error"), "bad"),
    **dict.fromkeys(("infeasible", "nearest_miss", "unfunded", "worse"), "bad"),
    "worked": "good",
    "too_close": "watch",
}


def tone_of(code: str | None) -> Tone:
    return _TONES.get(code, "plain")
