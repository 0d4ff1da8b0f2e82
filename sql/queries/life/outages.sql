-- The outage durations of a range of groups, as life data: `failed` means that the outage has ended.
with timed as not materialized (
    from core.failures where in_window and outage in ('closed', 'open') and downtime_hours > 0
),

outages as (
    select type_group_id as group_id, downtime_hours, outage from timed
    union all
    select subsystem_group_id, downtime_hours, outage from timed
    union all
    select component_group_id, downtime_hours, outage from timed
)

select group_id, downtime_hours as age, outage = 'closed' as failed, count(*) as "count"
from outages
where group_id between $first and $last
group by all
