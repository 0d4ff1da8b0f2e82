-- The assets of one type that are based at one site, against those of the type elsewhere.

with sums as (
    select
        site,
        asset_type,
        unit,
        count_if(service_hours > 0)::bigint as n_assets,
        sum(failures)::bigint as failures,
        steady_sum(exposure) as exposure,
        steady_sum(service_hours) as service_hours,
        known_downtime(true, steady_sum(downtime_hours), sum(unknown_outages)) as downtime_hours,
        ratio(steady_sum(restore_hours_total), sum(restorations)) as mttr_hours
    from mart.asset_indicators
    group by all
),

peers as (
    select asset_type, sum(failures) as type_failures, steady_sum(exposure) as type_exposure
    from sums
    where exposure > 0
    group by all
    having count(*) > 1
)

select
    site,
    asset_type,
    n_assets,
    failures,
    if(exposure > 0, exposure * ratio(type_failures - failures, type_exposure - exposure), null) as at_peer_rate,
    ratio(failures, at_peer_rate) as peer_ratio,
    unit,
    if(exposure > 0, ratio(exposure, failures), null) as mtbf,
    mttr_hours,
    if(downtime_hours > service_hours, 0, 1 - ratio(downtime_hours, service_hours)) as availability
from sums
left join peers using (asset_type)
where site is not null and (n_assets > 0 or failures > 0)
order by site, asset_type
