-- An event that ends a life of a group on an asset. `kind` also orders ties: 0 is a failure within the group, 1 an
-- overhaul and 2 a replacement of the group or an ancestor, 3 the end of observation.
-- pipeline/warehouse/previous_events.py adds life_number and the columns about earlier events.
-- grain: group_number, asset_id, life_number
-- batches: groups

with chosen as (
    from staging.groups where group_number between $first and $last
),

counted_in as (
    select part_id, group_number
    from (select part_id, unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id from staging.parts)
    join chosen using (group_id)
),

ancestors as (
    select group_number, unnest(list_distinct([group_id, parent_group_id, type_group_id])) as ancestor_id from chosen
)

select
    group_number, asset_id, 0::tinyint as kind, starts, ends, failed_at as starts_at, ends_at, ticks, failure_id
from staging.failures
join counted_in using (part_id)
where starts < (select window_end from staging.period)

union all

select
    group_number, asset_id, if(action = 'replacement', 2, 1)::tinyint, starts, ends,
    done_at, coalesce(finished_at, done_at), ticks, null
from staging.maintenance
join ancestors on ancestor_id = maintenance.group_id
join staging.service_periods using (asset_id)
where renews and not is_pooled and starts < till and starts >= coalesce(service_start, starts)

union all

select group_number, asset_id, 3::tinyint, till, till, observed_to, observed_to, ticks_till, null
from staging.service_periods
join chosen using (type_group_id)

order by group_number, asset_id, starts, kind, failure_id
