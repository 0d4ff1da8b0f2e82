-- The dates that the failure log covers, and whether it gives outage durations. Filtered rows show that the log goes on.
-- A restoration after the last start extends it only as far as a log that went on could have stayed without a start.
-- grain: ()

with filtered as (
    -- A filter that names a year of the log selects a period, so the rows that it drops are outside the window.
    select failed_at, f.date_precision = 'month' as is_month
    from raw.failures as f
    join staging.exports using (load_id)
    anti join staging.superseded_failures as o
        on o.load_id = f.load_id and o.source_row = f.source_row and o.sheet is not distinct from f.sheet
    where is_filtered and failed_at::date between first_day and last_day and not is_filtered_by_date
),

start_days as (
    select failed_at::date as day, date_precision = 'month' as is_month, true as is_kept from staging.current_failures
    union
    select failed_at::date, is_month, false from filtered
),

starts as (
    select
        min(if(is_month, date_trunc('month', day)::date, day)) as first_day,
        max(if(is_month, greatest(day, least(last_day(day), (select max(loaded_at)::date from raw.loads))), day)) as last_start,
        min(day) < min(day) filter (is_kept) as starts_with_filtered,
        max(day) > max(day) filter (is_kept) as ends_with_filtered,
        nullif(count(distinct day) - 1, 0) as n_gaps,
        max(day) - min(day) as span,
        -- After k gaps in a span S, a silence s has the probability (1 + s / S)^-k. This is its 10% point.
        least(span * (pow(10, 1 / n_gaps) - 1), if(n_gaps is null, null, greatest(30, span / n_gaps))) as longest_silence
    from start_days
),

outages as (
    select
        max(restored_at::date) filter (coalesce(restored_at::date - last_start <= longest_silence, true)) as last_restoration,
        count(*) filter (restored_at::date - last_start > longest_silence) as late_closures,
        epoch_us(min(failed_at_utc)) as first_failure,
        count(restored_at) + count(downtime_hours) > 0 as has_closed_outages,
        count(*) filter (restored_at > failed_at or failed_at::time <> '00:00') > 0 as has_durations,
        count(restored_at) > count(*) filter (restored_at is null and downtime_hours > 0) as has_ends_as_a_rule
    from staging.current_failures, starts
)

select first_day, greatest(last_start, last_restoration) as last_day, starts_with_filtered, ends_with_filtered, outages.*
from starts, outages
