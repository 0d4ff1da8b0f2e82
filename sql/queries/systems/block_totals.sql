-- Each group's observed figures and conclusion, and how many of its logged incidents name none of its parts.

with unassigned as (
    select coalesce(subsystem_group_id, type_group_id) as group_id, count(distinct incident_id) as incidents
    from core.failures
    where in_window and component_group_id is null
    group by all
),

lives as (
    select
        group_id,
        count(*) filter (ended_by in ('replacement', 'overhaul')) as planned_renewals,
        sum("count") filter (started_by <> 'restoration') as new_lives,
        sum("count") filter (failed) as ended_lives
    from core.lifetimes
    group by all
),

spans as (
    select asset_type, max(clock_end) as longest_span from core.asset_totals group by all
)

select
    group_id,
    totals.failures,
    totals.incidents,
    totals.exposure,
    -- Without files of lifetimes, which bring exposure but no hours of service and no unassigned failures.
    logged_exposure,
    coalesce(unassigned.incidents, 0) as unassigned_incidents,
    coalesce(planned_renewals, 0) as planned_renewals,
    coalesce(new_lives, 0)::bigint as new_lives,
    coalesce(ended_lives, 0)::bigint as ended_lives,
    if(totals.service_hours > 0 and totals.downtime_hours is not null, greatest(1 - totals.downtime_hours / totals.service_hours, 0), null) as availability,
    clock = 'usage' as is_metered,
    ratio(totals.service_hours - coalesce(totals.downtime_hours, 0), logged_exposure) as hours_per_unit,
    conclusions.model,
    conclusions.pattern,
    conclusions.evidence,
    conclusions.oldest_age,
    longest_span
from core.group_totals as totals
join core.groups using (group_id)
left join spans using (asset_type)
left join mart.group_reliability as conclusions using (group_id)
left join unassigned using (group_id)
left join lives using (group_id)
