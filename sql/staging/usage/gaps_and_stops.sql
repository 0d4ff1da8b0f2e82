-- An interval in which an asset on a usage clock has no known use (`is_gap`), or is down or under maintenance
-- (`is_down`), or both. Stops are listed only for the types that have gaps, and not for pooled assets.
-- grain: asset_id, starts

with assets as (
    from staging.clock_origins where clock = 'usage'
),

gaps as (
    select asset_id, origin as starts, coalesce(known_from, 1::bigint << 60) as ends from assets
    union all
    select asset_id, known_till, 1::bigint << 60 from assets
    union all
    select asset_id, ends, lead(starts) over (partition by asset_id order by starts)
    from staging.usage_intervals
    semi join (from assets where has_inner_gaps) using (asset_id, unit)
),

stoppable as (
    select asset_id, asset from assets qualify bool_or(has_gaps) over (partition by asset_type) and not is_pooled
),

intervals as (
    select *, true as is_gap from gaps
    union all
    select asset_id, starts, ends, false from staging.outages semi join stoppable using (asset_id)
    union all
    select asset_id, epoch_us(done_at_utc), epoch_us(finished_at_utc), false
    from staging.current_maintenance
    join stoppable using (asset)
),

changes as (
    select asset_id, instant, sum(if(is_gap, step, 0))::integer as gap_step, sum(if(is_gap, 0, step))::integer as stop_step
    from (select asset_id, is_gap, unnest([starts, ends]) as instant, unnest([1, -1]) as step from intervals where starts < ends)
    group by all
)

select
    asset_id,
    instant as starts,
    lead(instant) over in_order as ends,
    sum(gap_step) over in_order > 0 as is_gap,
    sum(stop_step) over in_order > 0 as is_down
from changes
window in_order as (partition by asset_id order by instant rows unbounded preceding)
qualify is_gap or is_down
