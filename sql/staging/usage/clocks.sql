-- Each asset's age clock as straight pieces, which cover all time: `reading` ticks at `starts`, and `slope` ticks more
-- each microsecond. Where use is unknown, the piece is bridged at the asset's mean pace, or else at its type's.

with origins as (
    select
        asset_id,
        clock,
        types.unit,
        ticks,
        coalesce(pace, fleet_pace) * ticks as bridge_slope,
        known_from,
        least(
            known_from, enters, since,
            (select first_failure from staging.failure_log),
            (select epoch_us(min(done_at_utc)) from staging.current_maintenance)
        ) as origin
    from staging.assets
    join staging.types using (asset_type)
    left join staging.paces using (asset_id, unit)
    where is_observed
),

known as (
    select
        asset_id,
        starts,
        ends,
        round(amount * ticks) as advance,
        bridge_slope,
        lead(starts) over in_order as next_starts,
        -- The clock runs over each gap too, and reads zero where the first known span starts.
        coalesce(sum(round(amount * ticks)) over earlier, 0)
            + round(bridge_slope * (starts - known_from - coalesce(sum(ends - starts) over earlier, 0))) as reading
    from staging.usage_spans
    join origins using (asset_id, unit)
    where clock = 'usage'
    window
        in_order as (partition by asset_id order by starts),
        earlier as (in_order rows between unbounded preceding and 1 preceding)
)

select asset_id, starts, ends, reading, advance / (ends - starts) as slope, false as is_bridged
from known

union all

select asset_id, ends, coalesce(next_starts, 1::bigint << 60), reading + advance, bridge_slope, true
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
