-- Each asset against the others of its type. Those with alerts come first, then those in `named`, then the worst of
-- each type and of each site.

with peers as (
    select asset_type, sum(failures) as type_failures, steady_sum(exposure) as type_exposure
    from mart.asset_indicators
    where exposure > 0
    group by all
    having count(*) > 1
),

compared as (
    select
        asset, unit, mtbf, mttr_hours, downtime_hours, availability, reason,
        if(exposure > 0, exposure * ratio(type_failures - failures, type_exposure - exposure), null) as at_peer_rate
    from mart.asset_indicators
    left join peers using (asset_type)
)

select
    compared.* exclude (asset),
    asset,
    asset_id,
    asset_type,
    site,
    failures,
    ratio(failures, at_peer_rate) as peer_ratio,
    failure_chance,
    coalesce(jobs, 0) as jobs,
    failures - coalesce(at_peer_rate, 0) as excess
from core.asset_totals
left join compared using (asset)
left join (select asset, failure_chance from mart.asset_risks) using (asset)
left join (select asset, count(*) as jobs from core.maintenance group by all) using (asset)
order by
    asset not in (select asset from mart.alerts where asset is not null),
    asset not in (from named),
    least(
        row_number() over (partition by asset_type order by excess desc nulls last, asset),
        row_number() over (partition by site order by excess desc nulls last, asset)
    ),
    excess desc nulls last,
    asset
