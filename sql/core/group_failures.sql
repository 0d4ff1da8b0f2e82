-- A failure in the window, once for each group that it counts in.
-- grain: group_id, failure_id
-- shared: group_id, asset, failure_id
-- failed_at TIMESTAMP: When it failed.
-- clock DOUBLE: The asset's use or calendar hours, in its unit, from its observed_from to the failure.
-- restore_hours DOUBLE: How long the restoration took; NULL unless the outage is closed.

with counted as (
    select
        unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id,
        asset,
        failure_id,
        failed_at,
        clock,
        if(outage = 'closed', downtime_hours, null) as restore_hours
    from core.failures
    where in_window
)

from counted
where group_id is not null
order by group_id, failure_id
