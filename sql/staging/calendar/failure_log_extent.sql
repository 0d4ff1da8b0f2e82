-- The dates that the current failures cover, and whether they give outage durations.
-- grain: ()

select
    min(failed_at)::date as first_day,
    max(greatest(failed_at, restored_at))::date as last_day,
    epoch_us(min(failed_at_utc)) as first_failure,
    count(restored_at) + count(downtime_hours) > 0 as has_closed_outages,
    count(*) filter (restored_at > failed_at or failed_at::time <> '00:00') > 0 as has_durations
from staging.current_failures
