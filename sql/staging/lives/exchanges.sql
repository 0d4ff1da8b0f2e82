-- A subsystem or asset that is exchanged at a stop, by `failure_renews`. It renews its parts, other than those that the
-- stop names (`failed_groups`), whose lives end in the failure. A repeated report exchanges nothing more.
-- grain: stop_id, group_id

with exchanged as (
    select
        part_id,
        group_number,
        if(failure_renews = 'asset', parts.type_group_id, subsystem_group_id) as exchanged_id,
        [parts.type_group_id, subsystem_group_id, component_group_id] as group_ids
    from staging.parts
    join raw.failure_renews using (asset_type)
    join staging.groups using (group_id)
    where failure_renews <> 'component' and exchanged_id is not null
),

causes as (
    select failures.*, coalesce(linked.stop_id, failure_id) as stop_id, exchanged_id, group_ids
    from staging.failures
    join exchanged using (part_id)
    left join staging.linked_failures as linked using (failure_id)
    anti join (from staging.repeated_failures where is_follow_up) using (failure_id, group_number)
)

select
    stop_id,
    exchanged_id as group_id,
    min(asset_id) as asset_id,
    min(starts) as starts,
    max(ends) as ends,
    arg_min(failed_at, failure_id) as starts_at,
    arg_max(ends_at, ends) as ends_at,
    min(ticks) as ticks,
    list_distinct(flatten(list(group_ids))) as failed_groups
from causes
group by stop_id, exchanged_id
