-- A segment of an asset's clock, which is its cumulative use or calendar time as a piecewise linear function of time.
-- The clock shows `ticks` at `starts` and gains `slope` ticks each microsecond. Where use is unknown the segment is
-- bridged at the asset's mean usage rate, or else its type's.
-- grain: asset_id, starts

with origins as (
    select
        asset_id,
        clock,
        asset_types.unit,
        ticks_per_unit,
        coalesce(usage_rate, fleet_rate) * ticks_per_unit as bridge_slope,
        known_from,
        least(
            known_from, service_start, since,
            (select first_failure from staging.failure_log_extent),
            (select epoch_us(min(done_at_utc)) from staging.current_maintenance)
        ) as origin
    from staging.assets
    join staging.asset_types using (asset_type)
    left join staging.usage_rates using (asset_id, unit)
    where is_observed
),

known as (
    select
        asset_id,
        starts,
        ends,
        round(amount * ticks_per_unit) as advance,
        bridge_slope,
        lead(starts) over in_order as next_starts,
        -- The clock runs over each gap too, and is zero where the first known interval starts.
        coalesce(sum(round(amount * ticks_per_unit)) over earlier, 0)
            + round(bridge_slope * (starts - known_from - coalesce(sum(ends - starts) over earlier, 0))) as ticks
    from staging.usage_intervals
    join origins using (asset_id, unit)
    where clock = 'usage'
    window
        in_order as (partition by asset_id order by starts),
        earlier as (in_order rows between unbounded preceding and 1 preceding)
)

select asset_id, starts, ends, ticks, advance / (ends - starts) as slope, false as is_bridged
from known

union all

select asset_id, ends, coalesce(next_starts, 1::bigint << 60), ticks + advance, bridge_slope, true
from known
where next_starts is distinct from ends

union all

select
    asset_id,
    origin,
    coalesce(known_from, 1::bigint << 60),
    -round(bridge_slope * coalesce(known_from - origin, 0)),
    bridge_slope,
    true
from origins
where clock = 'usage' and known_from is distinct from origin

union all

select asset_id, origin, 1::bigint << 60, 0, 1, false
from origins
where clock = 'calendar'
