-- Each group's failures in each span of days. `spans` gives the span of each day (day, span); day 0 opens the window.

with parts as (
    select type_group_id, subsystem_group_id, component_group_id, span, count(*) as failures
    from core.failures
    cross join core.period
    join spans on spans.day = counted_on(failed_at, date_precision, failure_id, observed_from, as_of) - $opens::date
    where in_window
    group by all
)

select group_id, span, sum(failures)::bigint as failures
from (select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, span, failures from parts)
where group_id is not null
group by all
