-- In a division's warehouse: its core.group_totals, from `totals`, its rows of core.division_totals.
with sums as (
    select group_id, sum(columns(* exclude (region, division, group_id)) order by region, division) from totals group by group_id
),

outages as (
    select
        group_id,
        count_if(outage = 'unknown') as unknown_outages,
        count_if(outage = 'closed') as restorations,
        steady_sum(if(outage = 'closed', downtime_hours, 0)) as restore_hours_total
    from (select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, * from core.failures where in_window)
    group by all
),

-- Another division's log may give restoration times where this one's does not.
untimed as (
    select group_id from sums join outages using (group_id) where downtime_hours = 0 and unknown_outages > 0
)

select
    group_id,
    coalesce(failures, 0)::bigint as failures,
    coalesce(exposure, 0) as exposure,
    coalesce(incidents, 0)::bigint as incidents,
    ratio(failures - incidents, failures) as repeat_share,
    exposure as logged_exposure,
    coalesce(service_hours, 0) as service_hours,
    known_downtime(type_group_id not in (from untimed), downtime_hours, coalesce(unknown_outages, 0)) as downtime_hours,
    coalesce(unknown_outages, 0)::bigint as unknown_outages,
    coalesce(restorations, 0)::bigint as restorations,
    coalesce(restore_hours_total, 0) as restore_hours_total
from core.groups
left join sums using (group_id)
left join outages using (group_id)
order by group_id
