-- Each group's observed figures, and how many of its logged failures name none of its parts.

with logged as (
    select group_id, parent_group_id, count(*) as failures
    from core.group_failures
    join core.groups using (group_id)
    group by all
),

of_parts as (
    select parent_group_id as group_id, sum(failures) as failures from logged group by all
)

select
    group_id,
    totals.failures,
    exposure,
    (coalesce(logged.failures, 0) - coalesce(of_parts.failures, 0))::bigint as unassigned_failures,
    if(service_hours > 0 and downtime_hours is not null, greatest(1 - downtime_hours / service_hours, 0), null) as availability,
    if(service_hours > 0 and exposure > 0, (service_hours - coalesce(downtime_hours, 0)) / exposure, null) as hours_a_unit
from core.group_totals as totals
left join logged using (group_id)
left join of_parts using (group_id)
