-- The sums of each site's assets of one type in each month.

select
    division,
    site,
    asset_type,
    unit,
    month,
    count_if(service_hours > 0)::bigint as n_assets,
    sum(failures)::bigint as failures,
    steady_sum(exposure) as exposure,
    steady_sum(service_hours) as service_hours,
    known_downtime(true, steady_sum(downtime_hours), sum(unknown_outages)) as downtime_hours,
    steady_sum(planned_hours) as planned_hours,
    sum(unknown_outages)::bigint as unknown_outages,
    sum(restorations)::bigint as restorations,
    steady_sum(restore_hours_total) as restore_hours_total,
    sum(trains_delayed)::bigint as trains_delayed,
    steady_sum(delay_hours) as delay_hours,
    sum(dangerous_failures)::bigint as dangerous_failures,
    steady_sum(repair_cost) as repair_cost
from core.asset_months
group by all
order by division, site, asset_type, month
