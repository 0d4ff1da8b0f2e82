-- A group's failures and exposure from the logs, and the assumption about its lives that began before the window.
-- `has_intervals` is whether its dates are too coarse for ages to be taken as exact.
-- grain: group_id
-- batches: groups

with devices as (
    -- The lives follow one device of each asset. Its other devices are exposed unless they are down.
    select
        type_group_id,
        steady_sum((quantity - 1) * (ticks_till - ticks_since) / ticks_per_unit) as pooled_exposure,
        steady_sum(quantity * in_hours(till - since)) as service_hours
    from staging.service_periods
    group by all
),

sums as (
    select
        group_number,
        count_if(failed) as failures,
        count_if(is_incident) as incidents,
        count_if(is_incident and date_precision = 'month') as n_months,
        count_if(is_incident and date_precision = 'day') as n_days,
        ratio(steady_sum(if(is_incident and date_precision = 'day', greatest(age, exposure), null)), steady_sum(if(is_incident, spread, null)))
            as mean_days,
        steady_sum(exposure) as exposure,
        in_hours(sum(down)) as downtime_hours
    from staging.candidate_lives
    group by all
),

other_devices_down as (
    select group_id, in_hours(sum(devices::hugeint * (ends - starts))) as hours from staging.concurrent_outages group by all
),

totals as (
    select
        sums.* replace (
            greatest(exposure + pooled_exposure - if(clock = 'calendar', coalesce(hours, 0), 0), 0) as exposure,
            downtime_hours + coalesce(hours, 0) as downtime_hours
        ),
        group_id,
        service_hours
    from sums
    join staging.groups using (group_number)
    join devices using (type_group_id)
    left join other_devices_down using (group_id)
),

before_window as (
    select
        group_id,
        steady_sum(1 - exp(-ratio(incidents, totals.exposure) * entry_age)) / count(*) as chance_of_earlier_failure
    from staging.candidate_lives
    join totals using (group_number)
    where exclusion = 'before_log'
    group by all
)

select
    totals.* exclude (n_months, n_days, mean_days),
    -- The error of a day matters where it is not small beside a life, or beside the mean life's standard error.
    n_months > 0 or coalesce(mean_days < least(4 * sqrt(n_days), 50), false) as has_intervals,
    chance_of_earlier_failure,
    case
        when chance_of_earlier_failure is null then null
        when settings.before_log <> 'auto' then settings.before_log
        when chance_of_earlier_failure <= 0.1 then 'original'
        else 'unknown'
    end as before_log
from totals
left join before_window using (group_id)
cross join raw.settings
