-- A group's sums over the whole window, files of lifetimes included.
-- grain: group_id
-- sums: ()
-- shared: group_id, failures, exposure, service_hours, downtime_hours, unknown_outages, restorations, restore_hours_total
-- shared: incidents, repeat_share
-- logged_exposure DOUBLE: The part of exposure that is not from files of lifetimes; NULL where no asset is observed.

with by_part as (
    select
        type_group_id,
        subsystem_group_id,
        component_group_id,
        count_if(outage = 'unknown') as unknown_outages,
        count_if(outage = 'closed') as restorations,
        sum(ends - starts) filter (outage = 'closed') as restore_time
    from staging.failures
    join staging.parts using (part_id)
    where in_window
    group by all
),

outages as (
    select group_id, sum(unknown_outages) as unknown_outages, sum(restorations) as restorations, sum(restore_time) as restore_time
    from (select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, * from by_part)
    group by all
),

scales as (
    select group_id, least(pow(2, floor(log2(greatest(max(exposure), 1e-290))) - 20), 1) as scale
    from staging.stated_lives
    group by all
),

stated as (
    -- A file's unit may be of any size, and steady_sum keeps nine decimals: small exposures are summed scaled up.
    select group_id, sum("count") filter (failed) as failures, steady_sum(exposure / scale) * scale as exposure
    from staging.stated_lives
    join scales using (group_id)
    where why is distinct from 'other_unit'
    group by group_id, scale
)

select
    group_id,
    coalesce(logged.failures, 0) + coalesce(stated.failures, 0) as failures,
    coalesce(logged.exposure, 0) + coalesce(stated.exposure, 0) as exposure,
    coalesce(logged.incidents, 0) + coalesce(stated.failures, 0) as incidents,
    ratio(logged.failures - logged.incidents, logged.failures + coalesce(stated.failures, 0)) as repeat_share,
    logged.exposure as logged_exposure,
    coalesce(service_hours, 0) as service_hours,
    known_downtime(
        asset_type in (from staging.types_with_downtime), logged.downtime_hours, coalesce(outages.unknown_outages, 0)
    ) as downtime_hours,
    coalesce(outages.unknown_outages, 0) as unknown_outages,
    coalesce(restorations, 0) as restorations,
    in_hours(coalesce(restore_time, 0)) as restore_hours_total
from staging.groups
left join staging.group_sums as logged using (group_id)
left join stated using (group_id)
left join outages using (group_id)
order by group_id
