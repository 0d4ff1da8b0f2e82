-- Each asset in service, and the others of its type, over this month and the twelve before it.

with recent as (
    select asset, asset_type, since, recent_failures as failures, recent_exposure as exposure
    from core.asset_totals
    cross join (
        select greatest(date_trunc('month', as_of) - interval 12 month, observed_from)::date as since from core.period
    )
),

types as (
    select asset_type, sum(failures)::bigint as failures, steady_sum(exposure) as exposure
    from recent
    where exposure > 0
    group by all
    having count(*) > 1
)

select
    group_id,
    asset,
    recent.asset_type,
    site,
    division,
    since,
    recent.failures,
    recent.exposure,
    types.failures - recent.failures as peer_failures,
    types.exposure - recent.exposure as peer_exposure
from recent
join types using (asset_type)
join core.assets using (asset)
join core.groups on groups.asset_type = recent.asset_type and level = 'asset'
where is_active and recent.exposure > 0
