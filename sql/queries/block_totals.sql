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
    exposure,
    coalesce(unassigned.failures, 0) as unassigned_failures,
    if(service_hours > 0 and downtime_hours is not null, greatest(1 - downtime_hours / service_hours, 0), null) as availability,
    if(service_hours > 0 and exposure > 0, (service_hours - coalesce(downtime_hours, 0)) / exposure, null) as hours_a_unit
from core.group_totals as totals
left join unassigned using (group_id)
