-- The sums for each cause in each group, and with a NULL group for the whole project. `net_outages` has the rows of
-- indicators/net_outages.

with clipped as (
    select failure_id, round((ends - starts) * weight)::bigint as down from net_outages
),

-- Types whose logs give no restoration times have no downtime.
timed as (
    select group_id from core.group_totals where downtime_hours is not null
),

parts as (
    select
        [null, type_group_id] || [subsystem_group_id, component_group_id].list_filter(lambda id: id is not null) as ids,
        type_group_id in (from timed) as is_timed,
        cause,
        count_if(in_window) as failures,
        coalesce(sum(down), 0) as down,
        count_if(in_window and outage = 'unknown') as unknown_outages,
        steady_sum(if(in_window, delay_hours, null)) as delay_hours,
        sum(trains_delayed) filter (in_window) as trains_delayed,
        count(*) filter (in_window and is_dangerous) as dangerous_failures,
        steady_sum(if(in_window, repair_cost, null)) as repair_cost
    from core.failures
    left join clipped using (failure_id)
    where in_window or down > 0
    group by type_group_id, subsystem_group_id, component_group_id, cause
)

select
    group_id,
    cause,
    sum(failures)::bigint as failures,
    known_downtime(bool_or(is_timed), in_hours(sum(down)), sum(unknown_outages)) as downtime_hours,
    sum(unknown_outages)::bigint as unknown_outages,
    steady_sum(delay_hours) as delay_hours,
    sum(trains_delayed)::bigint as trains_delayed,
    sum(dangerous_failures)::bigint as dangerous_failures,
    steady_sum(repair_cost) as repair_cost
from (select unnest(ids) as group_id, * from parts)
group by group_id, cause
