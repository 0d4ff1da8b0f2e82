-- A group's failures and exposure from the logs, and the assumption about its lives that began before the window.
-- `has_intervals` is whether its dates are too coarse for ages to be taken as exact.
-- grain: group_id
-- batches: groups

with totals as (
    select
        group_number,
        group_id,
        sum(columns(['failures', 'incidents', 'n_months', 'n_days'])),
        sum(columns(['exposure', 'downtime_hours', 'service_hours']) order by region, division),
        ratio(sum(day_dated_ages order by region, division), sum(spread order by region, division)) as mean_days
    from staging.division_sums
    where group_number between $first and $last
    group by group_number, group_id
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
