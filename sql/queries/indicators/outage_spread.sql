-- The spread of each group's outages. The records of one incident are not independent, so they count as one stop.
with outages as not materialized (
    select
        incident_id, type_group_id, subsystem_group_id, component_group_id,
        incident_id in (select incident_id from core.incidents where n_records > 1) as is_shared,
        downtime_hours as hours,
        (outage = 'closed')::integer as closed,
        epoch_us(failed_at_utc) as starts,
        epoch_us(outage_ends_utc) as ends
    from core.failures
    where in_window and outage in ('closed', 'open')
),

-- A single record is summed once for its three groups, which is much faster.
stops as (
    select type_group_id, subsystem_group_id, component_group_id, hours as down, closed, closed * hours as restoring
    from outages
    where not is_shared
    union all
    select group_id, null, null, least(steady_sum(hours), in_hours(max(ends) - min(starts))), sum(closed)::integer, steady_sum(closed * hours)
    from (select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, * from outages where is_shared)
    group by group_id, incident_id
),

by_part as (
    select
        type_group_id, subsystem_group_id, component_group_id,
        steady_sum(down * down) as squared_downtime,
        max(down) as longest_stop,
        steady_sum(restoring * restoring) as squared_hours,
        steady_sum(restoring * closed) as crossed,
        sum(closed::bigint * closed)::double as squared_counts,
        count_if(closed > 0) as closed_stops,
        max(ratio(restoring, closed)) as longest_restoration
    from stops
    group by all
)

select
    group_id,
    steady_sum(squared_downtime) as squared_downtime,
    max(longest_stop) as longest_stop,
    sum(closed_stops)::bigint as closed_stops,
    -- Σ (restoring - closed · MTTR)² over the stops, scaled to one record a stop.
    greatest(steady_sum(squared_hours) - 2 * mttr * steady_sum(crossed) + mttr * mttr * sum(squared_counts), 0)
        * pow(ratio(sum(closed_stops), restorations), 2) as squared_deviations,
    max(longest_restoration) as longest_restoration
from (select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, * from by_part)
join (select group_id, restorations, ratio(restore_hours_total, restorations) as mttr from core.group_totals) using (group_id)
group by group_id, restorations, mttr
