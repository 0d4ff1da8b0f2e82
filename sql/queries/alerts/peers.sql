-- Each asset in service, and the others of its type: over this month and the twelve before it, then over the window.

with windows as (
    select
        asset,
        asset_type,
        greatest(date_trunc('month', as_of) - interval 12 month, observed_from)::date as since,
        recent_failures as failures,
        recent_exposure as exposure
    from core.asset_totals, core.period

    union all

    select asset, asset_type, observed_from, failures, exposure
    from core.asset_totals, core.period
    where observed_from < date_trunc('month', as_of) - interval 12 month
),

types as (
    select asset_type, since, sum(failures)::bigint as failures, steady_sum(exposure) as exposure
    from windows
    where exposure > 0
    group by all
    having count(*) > 1
)

select
    group_id,
    asset,
    windows.asset_type,
    site,
    division,
    since,
    windows.failures,
    windows.exposure,
    types.failures - windows.failures as peer_failures,
    types.exposure - windows.exposure as peer_exposure
from windows
join types using (asset_type, since)
join core.assets using (asset)
join core.groups on groups.asset_type = windows.asset_type and level = 'asset'
where is_active and windows.exposure > 0
order by since desc
