-- The assets that were in service in the window, numbered, with their times as days from its start.

with records as (
    select asset, failed_at as recorded_at from core.failures
    union all select asset, "date" from core.usage
    union all select asset, done_at from core.maintenance
),

first_records as (
    select asset, min(recorded_at) as first_record_at
    from records
    where asset in (select asset from core.assets where not is_registered)
    group by all
)

select
    (row_number() over (order by asset) - 1)::integer as asset_index,
    asset,
    assets.asset_id,
    assets.asset_type,
    assets.site,
    assets.division,
    assets.quantity,
    groups.group_id as type_group_id,
    failures,
    clock_end,
    epoch(assets.observed_from - starts_at) / 86400 as service_from,
    epoch(observed_to - starts_at) / 86400 as service_to,
    coalesce(epoch(first_record_at - starts_at) / 86400, '-infinity'::double) as first_seen
from core.assets
join core.asset_totals using (asset)
join core.groups on groups.asset_type = assets.asset_type and level = 'asset'
left join first_records using (asset)
cross join core.period
where assets.observed_from is not null
order by asset_index
