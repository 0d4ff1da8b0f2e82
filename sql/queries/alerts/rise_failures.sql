-- For each of `rises`, its group's failures from its first day within the as-of date's year, by cell.

select
    alert_key,
    if(site is null, division, null) as division,
    site,
    asset_type,
    count(*) as failures
from (
    select site, division, asset_type, failed_at, unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id
    from core.failures, core.period
    where in_window and year(failed_at) = year(as_of)
)
join rises using (group_id)
where failed_at >= since
group by 1, 2, 3, 4
