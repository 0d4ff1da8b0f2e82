-- Each group's observed figures, and how many of its logged failures name none of its parts.

with unassigned as (
    select coalesce(subsystem_group_id, type_group_id) as group_id, count(*) as failures
    from core.failures
    where in_window and component_group_id is null
    group by all
)

select
    group_id,
    totals.failures,
    totals.exposure,
    -- Without files of lifetimes, which bring exposure but no hours of service and no unassigned failures.
    logged_exposure,
    coalesce(unassigned.failures, 0) as unassigned_failures,
    if(totals.service_hours > 0 and totals.downtime_hours is not null, greatest(1 - totals.downtime_hours / totals.service_hours, 0), null) as availability,
    clock = 'usage' as is_metered,
    ratio(totals.service_hours - coalesce(totals.downtime_hours, 0), logged_exposure) as hours_per_unit
from core.group_totals as totals
join core.groups using (group_id)
left join unassigned using (group_id)
