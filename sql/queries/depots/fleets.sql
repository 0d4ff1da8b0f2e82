-- Each fleet's vehicles, and what its records leave in doubt. `members` and `types` are as in depots/stops.

with planned_work as (
    select asset, count(*) filter (finished_at > done_at) as timed_jobs, count(*) - timed_jobs as untimed_jobs
    from core.maintenance
    join core.assets using (asset)
    where done_at < observed_to and coalesce(finished_at, done_at) >= observed_from
    group by all
),

silent as (
    select distinct asset_id
    from core.assets
    join meta.log_gaps
        on not has_filtered_rows
        and name is not distinct from case scope when 'site' then site when 'asset_type' then asset_type when 'asset' then asset end
)

select
    fleet_id,
    if(min(assets.division) = max(assets.division), min(assets.division), null) as division,
    sum(if(is_active, assets.quantity, 0))::bigint as n_assets,
    count_if(not is_registered and assets.quantity > 0)::bigint as unregistered,
    sum(restorations + coalesce(timed_jobs, 0))::bigint as stops,
    sum(unknown_outages)::bigint as unknown_outages,
    sum(coalesce(timed_jobs, 0))::bigint as timed_jobs,
    sum(coalesce(untimed_jobs, 0))::bigint as untimed_jobs,
    bool_and(is_timed) as is_timed,
    bool_and(has_downtime) as has_downtime,
    bool_or(is_coarse) as is_coarse,
    bool_or(asset_id in (from silent)) as has_log_gap
from members
join core.assets using (asset_id)
join (select asset_id, restorations, unknown_outages from core.asset_totals) using (asset_id)
join types using (asset_type)
left join planned_work using (asset)
group by fleet_id
