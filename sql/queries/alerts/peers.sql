-- Each asset in service, and the others of its type: over this month and the twelve before it, then over the window.
-- It counts incidents, since the records of one stop are not independent.

with recent as (
    select greatest(date_trunc('month', as_of) - interval 12 month, observed_from)::date as since from core.period
),

repeats as (
    select asset_id, count(*) as n, count_if(failed_at >= since) as n_recent
    from core.failures, recent
    where in_window and incident_id <> failure_id
    group by all
),

windows as (
    select
        asset,
        asset_type,
        since,
        (recent_failures - coalesce(n_recent, 0))::bigint as failures,
        recent_exposure as exposure
    from core.asset_totals
    left join repeats using (asset_id)
    cross join recent

    union all

    select asset, asset_type, observed_from, failures - coalesce(n, 0), exposure
    from core.asset_totals
    left join repeats using (asset_id)
    cross join core.period
    where observed_from < (from recent)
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
