-- A group's failures, exposure and downtime from the logs, on the assets of one division.
-- grain: group_id, region, division
-- batches: groups

with places as (
    select asset_id, region, division from staging.assets
),

devices as (
    -- The lives follow one device of each asset. Its other devices are exposed unless they are down.
    select
        type_group_id, region, division,
        steady_sum((quantity - 1) * (ticks_till - ticks_since) / ticks_per_unit) as pooled_exposure,
        steady_sum(quantity * in_hours(till - since)) as service_hours
    from staging.service_periods
    join places using (asset_id)
    group by all
),

sums as (
    select
        group_number, region, division,
        count_if(failed) as failures,
        count_if(is_incident) as incidents,
        count_if(is_incident and date_precision = 'month') as n_months,
        count_if(is_incident and date_precision = 'day') as n_days,
        steady_sum(if(is_incident and date_precision = 'day', greatest(age, exposure), null)) as day_dated_ages,
        steady_sum(if(is_incident, spread, null)) as spread,
        steady_sum(exposure) as exposure,
        in_hours(sum(down)) as downtime_hours
    from staging.candidate_lives
    join places using (asset_id)
    group by all
),

other_devices_down as (
    select group_id, region, division, in_hours(sum(devices::hugeint * (ends - starts))) as hours
    from staging.concurrent_outages
    join places using (asset_id)
    group by all
)

select
    sums.* replace (
        greatest(exposure + pooled_exposure - if(clock = 'calendar', coalesce(hours, 0), 0), 0) as exposure,
        downtime_hours + coalesce(hours, 0) as downtime_hours
    ),
    groups.group_id,
    service_hours
from sums
join staging.groups using (group_number)
join devices on (devices.type_group_id, devices.region, devices.division) is not distinct from (groups.type_group_id, sums.region, sums.division)
left join other_devices_down as down
    on (down.group_id, down.region, down.division) is not distinct from (groups.group_id, sums.region, sums.division)
