-- A segment of an asset's clock, which is its cumulative use or calendar time as a piecewise linear function of time.
-- The clock shows `ticks` at `starts` and gains `slope` ticks each microsecond. Where use is unknown the segment is
-- bridged. It stands still while the asset is down, and else runs at the asset's mean rate when up, or its type's.
-- grain: asset_id, starts

with stops as (
    select asset_id, sum(ends - starts) as down_time from staging.gaps_and_stops where not is_gap group by all
),

-- The limit is for logs whose outages overlap recorded use, and leave little time up.
own_rates as (
    select *, least(
        usage_rate * ratio(known_time, known_time - coalesce(down_time, 0)), greatest(peak_rate, 2 * usage_rate)
    ) as rate_when_up
    from staging.clock_origins
    left join stops using (asset_id)
    where clock = 'usage'
),

rates as (
    select asset_id, unit, ticks_per_unit, coalesce(rate_when_up, type_rate) * ticks_per_unit as bridge_slope
    from own_rates
    join (select asset_type, list_avg(list_sort(list(rate_when_up))) as type_rate from own_rates group by all) using (asset_type)
),

segments as (
    select
        asset_id, starts, ends, round(amount * ticks_per_unit) as advance, advance / (ends - starts) as slope, false as is_bridged
    from staging.usage_intervals
    join rates using (asset_id, unit)

    union all by name

    select asset_id, starts, ends, if(is_down, 0, bridge_slope) as slope, round(slope * (ends - starts)) as advance, true as is_bridged
    from staging.gaps_and_stops
    join rates using (asset_id)
    where is_gap
)

select
    asset_id,
    starts,
    ends,
    coalesce(sum(advance) over (partition by asset_id order by starts rows between unbounded preceding and 1 preceding), 0) as ticks,
    slope,
    is_bridged
from segments

union all

select asset_id, origin, 1::bigint << 60, 0, 1, false
from staging.clock_origins
where clock = 'calendar'
