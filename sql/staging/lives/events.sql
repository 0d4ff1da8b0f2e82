-- What ends a life of a group on an asset: a failure within the group, a renewal of it or of what holds it, and the end
-- of observation. `kind` orders events that coincide. pipeline/warehouse/predecessors.py adds what came before each.
-- batches: groups

with chosen as (
    from staging.groups where group_number between $first and $last
),

counted_in as (
    select part_id, group_number
    from (select part_id, unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id from staging.parts)
    join chosen using (group_id)
),

holders as (
    select group_number, unnest(list_distinct([group_id, parent_group_id, type_group_id])) as holder_id from chosen
)

select
    group_number, asset_id, 0::tinyint as kind, starts, ends, failed_at as starts_at, ends_at, reading, failure_id
from staging.failures
join counted_in using (part_id)
where starts < (select closes from staging.period)

union all

select
    group_number, asset_id, if(action = 'replacement', 2, 1)::tinyint, starts, ends,
    done_at, coalesce(finished_at, done_at), reading, null
from staging.maintenance
join holders on holder_id = maintenance.group_id
join staging.services using (asset_id)
where renews and not is_pooled and starts < till and starts >= coalesce(enters, starts)

union all

select group_number, asset_id, 3::tinyint, till, till, observed_to, observed_to, reading_till, null
from staging.services
join chosen using (type_group_id)

order by group_number, asset_id, starts, kind, failure_id
