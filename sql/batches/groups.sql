-- Ranges of groups with about $size events each. A failure is an event of every group that holds its part.

with by_part as (
    select part_id, count(*) as failures from staging.failures group by all
),

by_group as (
    select group_id, sum(failures) as failures
    from (
        select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, failures
        from by_part
        join staging.parts using (part_id)
    )
    group by all
),

sized as (
    select group_number, coalesce(failures, 0) + coalesce(n_assets, 0) as events
    from staging.groups
    left join by_group using (group_id)
    left join staging.asset_types using (asset_type)
)

select min(group_number) as first, max(group_number) as last
from (select group_number, sum(events) over (order by group_number) // $size as batch from sized)
group by batch
order by batch
