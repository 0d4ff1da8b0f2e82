-- The hours of each month for which a fleet had so many vehicles in service, and so many of them out.
-- `members` has each fleet's assets, and `types` the rows of depots/types.
-- A vehicle is counted once: under repair before planned work. Each record takes one vehicle of an asset that stands for
-- several. A failure counts against the vehicle's own fleet, wherever it happened.

with vehicles as (
    select
        asset_id, asset, quantity, timezone, untimed_hours,
        instant_of(assets.observed_from, timezone) as since,
        instant_of(observed_to, timezone) as till
    from core.assets
    semi join members using (asset_id)
    join types using (asset_type)
    cross join (select timezone from core.period)
),

stops as (
    select
        asset_id,
        if(outage = 'unknown', 'untimed', 'timed') as kind,
        greatest(epoch_us(failed_at_utc), since) as starts,
        least(epoch_us(outage_ends_utc) + if(outage = 'unknown', round(coalesce(untimed_hours, 0) * 3.6e9)::bigint, 0), till) as ends
    from core.failures
    join vehicles using (asset_id)
    where stops_asset

    union all

    select asset_id, 'planned', greatest(instant_of(done_at, timezone), since), least(instant_of(finished_at, timezone), till)
    from core.maintenance
    join vehicles using (asset)
    where finished_at is not null
),

stop_changes as (
    select
        asset_id,
        instant,
        sum(if(kind = 'timed', step, 0))::bigint as timed,
        sum(if(kind <> 'planned', step, 0))::bigint as repair,
        sum(step)::bigint as out
    from (select asset_id, kind, unnest([starts, ends]) as instant, unnest([1, -1]) as step from stops where starts < ends)
    group by all
),

-- A placeholder, of quantity 0, stands for any of the fleet's vehicles.
vehicle_states as (
    select asset_id, instant, least(sum(columns(['timed', 'repair', 'out'])) over in_order, nullif(quantity, 0))::bigint
    from stop_changes
    join (select asset_id, quantity from vehicles) using (asset_id)
    window in_order as (partition by asset_id order by instant rows unbounded preceding)
),

vehicle_changes as (
    select
        asset_id,
        instant,
        timed - lag(timed, 1, 0) over in_order as timed,
        repair - lag(repair, 1, 0) over in_order as repair,
        out - lag(out, 1, 0) over in_order as out
    from vehicle_states
    window in_order as (partition by asset_id order by instant)

    union all by name

    select asset_id, unnest([since, till]) as instant, unnest([quantity, -quantity]) as in_service from vehicles
),

months as (
    select month::date as month, instant_of(month, timezone) as instant
    from core.period, generate_series(date_trunc('month', starts_at)::timestamp, ends_at, interval 1 month) as each (month)
),

fleet_changes as (
    select fleet_id, instant, max(month) as month, coalesce(sum(columns(['in_service', 'timed', 'repair', 'out'])), 0)::bigint
    from (
        from vehicle_changes join members using (asset_id)
        union all by name
        from months, (select distinct fleet_id from members)
    )
    group by fleet_id, instant
),

fleet_states as (
    select
        fleet_id,
        max(month) over in_order as month,
        lead(instant) over in_order - instant as duration,
        sum(columns(['in_service', 'timed', 'repair', 'out'])) over in_order::bigint
    from fleet_changes
    window in_order as (partition by fleet_id order by instant rows unbounded preceding)
)

select
    fleet_id,
    month,
    in_service,
    least(out, in_service) as n_out,
    in_hours(sum(duration)) as hours,
    in_hours(sum(duration::hugeint * least(timed, in_service))) as timed_hours,
    in_hours(sum(duration::hugeint * least(repair, in_service))) as repair_hours
from fleet_states
where in_service > 0
group by fleet_id, month, in_service, n_out
order by fleet_id, month, in_service, n_out
