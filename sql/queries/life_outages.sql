-- The lengths of the outages in a range of groups, as lives: `failed` says that the outage has ended.
with outages as (
    select
        unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id,
        downtime_hours as age,
        outage = 'closed' as failed
    from core.failures
    where in_window and outage in ('closed', 'open') and downtime_hours > 0
)

select group_id, age, failed, count(*) as "count"
from outages
where group_id between $first and $last
group by all
