-- Each asset's sums in each month of its service. Downtime here is that of known length.

with served as (
    select asset_id, month, greatest(starts, since) as starts, least(ends, till) as ends, quantity, ticks, is_calendar, reading_till
    from staging.services, staging.months
    where months.ends > since and months.starts <= till
),

used as (
    select
        served.asset_id,
        month,
        steady_sum(slope * (least(served.ends, piece.ends) - greatest(served.starts, piece.starts)) / ticks) as gross,
        steady_sum(if(is_bridged, slope * (least(served.ends, piece.ends) - greatest(served.starts, piece.starts)) / ticks, 0)) as bridged
    from served
    join staging.clocks as piece on piece.asset_id = served.asset_id and piece.starts < served.ends and piece.ends > served.starts
    group by all
),

planned as (
    select
        asset_id,
        greatest(starts, since, max(ends) over (
            partition by asset_id order by starts, ends rows between unbounded preceding and 1 preceding
        )) as starts,
        least(ends, till) as ends
    from staging.maintenance
    join staging.services using (asset_id)
),

stops as (
    select asset_id, stop.*
    from (
        select
            asset_id,
            unnest([
                {kind: 'down', starts: down_from, ends: down_from + down},
                {kind: 'idle', starts: idle_from, ends: idle_from + idle}
            ]) as stop
        from staging.spans
        where group_id in (select type_group_id from staging.types) and down + idle > 0
    )
    union all
    select asset_id, 'planned', starts, ends from planned
),

stopped as (
    select
        asset_id,
        month,
        in_hours(sum(length) filter (kind = 'down')) as down,
        in_hours(sum(length) filter (kind = 'idle')) as idle,
        in_hours(sum(length) filter (kind = 'planned')) as planned
    from (
        select asset_id, kind, month, least(stops.ends, months.ends) - greatest(stops.starts, months.starts) as length
        from stops
        join staging.months on months.starts < stops.ends and months.ends > stops.starts
        where stops.ends > stops.starts
    )
    group by all
),

failed as (
    select
        asset_id,
        date_trunc('month', failed_at)::date as month,
        count(*) as failures,
        count_if(outage = 'unknown') as unknown_outages,
        count_if(outage = 'closed') as restorations,
        in_hours(sum(ends - starts) filter (outage = 'closed')) as restore_hours_total,
        sum(trains_delayed)::bigint as trains_delayed,
        steady_sum(delay_hours) as delay_hours,
        count_if(is_dangerous) as dangerous_failures,
        steady_sum(repair_cost) as repair_cost
    from staging.failures
    where in_window
    group by all
)

select
    asset_id,
    month,
    quantity * in_hours(ends - starts) as service_hours,
    greatest(quantity * coalesce(gross, 0) - if(is_calendar, coalesce(idle, 0), 0), 0) as exposure,
    quantity * coalesce(bridged, 0) as bridged_exposure,
    coalesce(failures, 0)::bigint as failures,
    coalesce(down, 0) as downtime_hours,
    coalesce(planned, 0) as planned_hours,
    coalesce(unknown_outages, 0)::bigint as unknown_outages,
    coalesce(restorations, 0)::bigint as restorations,
    coalesce(restore_hours_total, 0) as restore_hours_total,
    trains_delayed,
    delay_hours,
    coalesce(dangerous_failures, 0)::bigint as dangerous_failures,
    repair_cost
from served
left join used using (asset_id, month)
left join stopped using (asset_id, month)
left join failed using (asset_id, month)
where ends > starts or failures > 0
