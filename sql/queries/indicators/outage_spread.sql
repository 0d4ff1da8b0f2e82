-- The spread of each group's outages: sums of squares and maxima, of all that have a length and of the closed ones.
with by_part as (
    select
        type_group_id, subsystem_group_id, component_group_id,
        steady_sum(downtime_hours * downtime_hours) as squared_downtime,
        max(downtime_hours) as longest_stop,
        steady_sum(if(outage = 'closed', downtime_hours * downtime_hours, 0)) as squared_restorations,
        max(downtime_hours) filter (outage = 'closed') as longest_restoration
    from core.failures
    where in_window and outage in ('closed', 'open')
    group by all
)

select
    group_id,
    steady_sum(squared_downtime) as squared_downtime,
    max(longest_stop) as longest_stop,
    greatest(steady_sum(squared_restorations) - any_value(ratio(pow(restore_hours_total, 2), restorations)), 0) as squared_deviations,
    max(longest_restoration) as longest_restoration
from (select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, * from by_part)
join core.group_totals using (group_id)
group by group_id
