-- Monthly totals by asset type. `is_part` marks a month that is only partly in the observation window.
select
    asset_type,
    unit,
    month,
    month < observed_from or last_day(month) > as_of as is_part,
    sum(failures)::bigint as failures,
    steady_sum(exposure) as exposure,
    steady_sum(service_hours) as service_hours,
    known_downtime(true, steady_sum(downtime_hours), sum(unknown_outages)) as downtime_hours,
    sum(unknown_outages)::bigint as unknown_outages,
    sum(restorations)::bigint as restorations,
    steady_sum(restore_hours_total) as restore_hours_total,
    steady_sum(delay_hours) as delay_hours
from mart.monthly_indicators, core.period
group by all
order by month, asset_type
