-- Service, exposure, downtime of known length and failures, in two grouping sets: by asset and is_recent, and by
-- cell (a site's assets of one type) and month.
-- grain: asset_id, is_recent, cell_id, month

with served as (
    select
        asset_id, is_recent, cell_id, month,
        count(*) filter (quantity > 0) as n_assets,
        in_hours(sum(quantity::hugeint * overlap(since, till, starts, ends))) as service_hours
    from staging.service_periods
    join staging.months on ends > since and starts < till and since < till
    group by grouping sets ((asset_id, is_recent), (cell_id, month))
),

segments as (
    select
        asset_id, cell_id, ticks_per_unit, is_bridged,
        quantity * slope as slope,
        greatest(starts, since) as used_from,
        least(ends, till) as used_till,
        unnest(months_near(used_from, used_till)) as month_number
    from staging.clock_segments
    join staging.service_periods using (asset_id)
    where starts < till and ends > since
),

uses as (
    select *, round(slope * overlap(used_from, used_till, starts, ends))::hugeint as used
    from segments
    join staging.months using (month_number)
    where starts < used_till and ends > used_from
),

used as (
    select
        asset_id, is_recent, cell_id, month,
        sum(used) / any_value(ticks_per_unit) as exposure,
        sum(if(is_bridged, used, 0)) / any_value(ticks_per_unit) as bridged_exposure
    from uses
    group by grouping sets ((asset_id, is_recent), (cell_id, month))
),

-- Overlapping work is counted once.
planned_work as (
    select
        asset_id,
        least(ends, till) as stopped_till,
        stopped_till - greatest(starts, since, max(ends) over (
            partition by asset_id order by starts, ends rows between unbounded preceding and 1 preceding
        )) as planned
    from staging.maintenance
    join staging.service_periods using (asset_id)
),

stops as (
    select asset_id, stopped_till, down, idle, 0 as planned, 1 as devices from staging.outage_intervals
    union all
    select asset_id, ends, ends - starts, ends - starts, 0, devices
    from staging.concurrent_outages
    semi join (from staging.groups where level = 'asset') using (group_id)
    union all
    select asset_id, stopped_till, 0, 0, planned, 1 from planned_work where planned > 0
),

stops_by_month as (
    select
        asset_id,
        month,
        is_recent,
        devices * overlap(stopped_till - down, stopped_till, starts, ends) as down,
        devices * overlap(stopped_till - idle, stopped_till, starts, ends) as idle,
        overlap(stopped_till - planned, stopped_till, starts, ends) as planned
    from (select *, unnest(months_near(stopped_till - greatest(down, idle, planned), stopped_till)) as month_number from stops)
    join staging.months using (month_number)
),

stopped as (
    select
        asset_id, is_recent, cell_id, month,
        -in_hours(sum(if(is_calendar, idle, 0))) as exposure,
        in_hours(sum(down)) as downtime_hours,
        in_hours(sum(planned)) as planned_hours
    from stops_by_month
    join staging.service_periods using (asset_id)
    where down + idle + planned > 0
    group by grouping sets ((asset_id, is_recent), (cell_id, month))
),

failed as (
    select
        asset_id, is_recent, cell_id, month,
        count(*) as failures,
        count(*) filter (outage = 'unknown') as unknown_outages,
        count(*) filter (outage = 'closed') as restorations,
        count(*) filter (is_dangerous) as dangerous_failures,
        in_hours(sum(if(outage = 'closed', duration, 0))) as restore_hours_total,
        sum(trains_delayed)::bigint as trains_delayed,
        steady_sum(delay_hours) as delay_hours,
        steady_sum(repair_cost) as repair_cost
    from staging.failures
    join staging.service_periods using (asset_id)
    join staging.months on month = date_trunc('month', failed_at)::date
    where in_window
    group by grouping sets ((asset_id, is_recent), (cell_id, month))
)

-- The exposure has two terms, so their order cannot matter. Every other column has one, which `max` picks.
select
    asset_id, is_recent, cell_id, month,
    coalesce(sum(exposure), 0) as exposure,
    coalesce(max(columns(
        * exclude (asset_id, is_recent, cell_id, month, exposure, trains_delayed, delay_hours, repair_cost)
    )), 0),
    max(columns(['trains_delayed', 'delay_hours', 'repair_cost']))
from (from served union all by name from used union all by name from stopped union all by name from failed)
group by asset_id, is_recent, cell_id, month
