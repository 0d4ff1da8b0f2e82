-- Each asset in service, and the others of its type, over this month and each number of months before it in $months.

with windows as (
    select distinct greatest(date_trunc('month', as_of) - to_months(months), observed_from)::date as since
    from core.period, (select unnest($months::integer[]) as months)
),

recent as (
    select asset, asset_type, since, sum(failures)::bigint as failures, steady_sum(exposure) as exposure
    from core.asset_months
    join windows on month >= date_trunc('month', since)
    group by all
),

types as (
    select asset_type, since, sum(failures)::bigint as failures, steady_sum(exposure) as exposure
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
join types using (asset_type, since)
join core.assets using (asset)
join core.groups on groups.asset_type = recent.asset_type and level = 'asset'
where is_active and recent.exposure > 0
order by since desc
