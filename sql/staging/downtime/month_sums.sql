-- Service, exposure, stops and failures, summed in two ways: for each asset, its recent months apart from the earlier
-- ones, and for each cell (a site's assets of one type) in each month. Downtime here is that of known length.

with served as (
    select
        asset_id, is_recent, cell_id, month,
        count(*) filter (quantity > 0) as n_assets,
        in_hours(sum(quantity::hugeint * overlap(since, till, starts, ends))) as service_hours
    from staging.services
    join staging.months on ends > since and starts < till and since < till
    group by grouping sets ((asset_id, is_recent), (cell_id, month))
),

pieces as (
    select
        asset_id, cell_id, ticks, is_bridged,
        quantity * slope as slope,
        greatest(starts, since) as used_from,
        least(ends, till) as used_till,
        unnest(months_near(used_from, used_till)) as month_number
    from staging.clocks
    join staging.services using (asset_id)
    where starts < till and ends > since
),

uses as (
    select *, round(slope * overlap(used_from, used_till, starts, ends))::hugeint as used
    from pieces
    join staging.months using (month_number)
    where starts < used_till and ends > used_from
),

used as (
    select
        asset_id, is_recent, cell_id, month,
        sum(used) / any_value(ticks) as exposure,
        sum(if(is_bridged, used, 0)) / any_value(ticks) as bridged_exposure
    from uses
    group by grouping sets ((asset_id, is_recent), (cell_id, month))
),

stopped as (
    select
        asset_id, is_recent, cell_id, month,
        -in_hours(sum(if(is_calendar, idle, 0))) as exposure,
        in_hours(sum(down)) as downtime_hours,
        in_hours(sum(planned)) as planned_hours
    from staging.stops
    join staging.services using (asset_id)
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
    join staging.services using (asset_id)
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
