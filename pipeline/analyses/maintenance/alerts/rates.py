"""Groups whose failure rate is above their own past."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import cast

import numpy as np

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.alerts.tables import Alert, alert, rounded
from pipeline.analyses.maintenance.fleet import exposure_before, failures_before, group_index, window_days
from pipeline.maintenance import significance
from pipeline.maintenance.significance import benjamini_hochberg
from pipeline.outcome import counted

# A type's or subsystem's rise is not raised again where one part's alert holds this share of its excess.
_SHARE_THAT_EXPLAINS = 0.8


def find(context: Context) -> Iterator[Alert]:
    settings, groups, days = context.project.alerts, context.groups, window_days(context)
    windows = significance.rise_windows(days, settings.recent_days)
    if groups.is_empty() or not windows:
        return
    dates = significance.window_dates(windows)
    found = significance.rise_tests(windows, failures_before(context, dates), exposure_before(context, dates))
    is_raised = benjamini_hochberg(found.p_value, settings.false_discovery_rate)
    parents = group_index(context, groups["parent_group_id"])
    for row in np.flatnonzero(is_raised).tolist():
        window = found.window[row]
        excess = found.failures[window] - found.expected[window]
        if np.any(excess[is_raised & (parents == row)] >= _SHARE_THAT_EXPLAINS * excess[row]):
            continue
        group, span = groups.row(row, named=True), windows[window].days
        observed, expected = int(found.failures[window, row]), float(found.expected[window, row])
        yield alert(
            "rate_rise",
            [group["group_id"]],
            group["group_label"],
            f"{counted(observed, 'failure')} in the last {counted(span, 'day')}, "
            f"where its own past rate gives {rounded(expected)}.",
            group_id=group["group_id"],
            since=cast(date, context.as_of) - timedelta(span - 1),
            observed=observed,
            expected=expected,
            p_value=float(found.p_value[row]),
        )
