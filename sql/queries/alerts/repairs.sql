-- Each repair made from $since on, followed for $days or until the same part of the same asset failed again.
-- A failure during an outage is no repeat, and the repair is the end of the last outage that overlaps.
-- Dates by the month cannot show how soon a part failed again.

with recent as (
    select
        asset,
        site,
        coalesce(component_group_id, subsystem_group_id, type_group_id) as group_id,
        failure_id,
        failed_at,
        epoch_us(failed_at_utc) as starts,
        epoch_us(outage_ends_utc) as ends
    from core.failures, core.period
    where in_window and date_precision <> 'month' and epoch_us(outage_ends_utc) >= instant_of($since, timezone)
),

followed as (
    select
        recent.*,
        max(ends) over in_order as repaired,
        lead(failure_id) over in_order as next_failure_id,
        lead(failed_at) over in_order as next_failed_at,
        lead(starts) over in_order as next_starts
    from recent
    window in_order as (partition by asset, group_id order by failure_id)
),

service_ends as (
    select asset, quantity, instant_of(observed_to, timezone) as till
    from core.assets, core.period
    where asset in (select asset from recent)
)

select
    asset,
    site,
    group_id,
    followed.failure_id as previous_failure_id,
    next_failure_id as failure_id,
    next_failed_at as failed_at,
    quantity,
    coalesce(in_days(next_starts - repaired) <= $days, false) as is_repeated,
    least(in_days(coalesce(next_starts, till) - repaired), $days) as days_after_repair
from followed
join service_ends using (asset)
where coalesce(next_starts, till) > repaired and quantity > 0
