-- A failure that is not the first of its incident in a group. An incident counts once in each group that it names.
-- grain: failure_id, group_number

with members as (
    select failure_id, stop_id, incident_id from staging.linked_failures
    union all
    select distinct incident_id, incident_id, incident_id from staging.linked_failures
),

named as (
    select members.*, unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id
    from members
    join staging.failures using (failure_id)
    join staging.parts using (part_id)
)

select failure_id, group_number, stop_id <> min(stop_id) over same as is_follow_up
from named
join staging.groups using (group_id)
window same as (partition by incident_id, group_number)
qualify failure_id <> min(failure_id) over same
