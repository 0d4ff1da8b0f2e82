-- An event that ends a life of a group on an asset. `kind` also orders ties: 0 is a failure within the group, 1 an
-- overhaul and 2 a replacement of the group or an ancestor, 3 the end of observation.
-- `is_follow_up` is NULL unless a failure repeats an incident of the group.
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
    select group_number, group_id, unnest(list_distinct([group_id, parent_group_id, type_group_id])) as ancestor_id from chosen
),

renewals as (
    select
        asset_id, group_id, if(action = 'replacement', 2, 1)::tinyint as kind, starts, ends,
        done_at as starts_at, coalesce(finished_at, done_at) as ends_at, ticks
    from staging.maintenance
    where renews

    union all by name

    select * exclude (stop_id), 2::tinyint as kind from staging.exchanges
),

dated as (
    select
        group_number, asset_id, 0::tinyint as kind, starts, ends, failed_at as starts_at, ends_at, ticks, failure_id, is_follow_up
    from staging.failures
    join counted_in using (part_id)
    left join (from staging.repeated_failures where group_number between $first and $last) using (failure_id, group_number)
    where starts < (select window_end from staging.period)

    union all

    select group_number, asset_id, kind, starts, ends, starts_at, ends_at, ticks, null, null
    from renewals
    join ancestors on ancestor_id = renewals.group_id
    join staging.service_periods using (asset_id)
    where not is_pooled and starts < till and starts >= coalesce(service_start, starts)
        and not coalesce(list_contains(failed_groups, ancestors.group_id), false)
)

select dated.*, date_precision, period_ends, shift, spread
from dated
left join staging.date_intervals using (asset_id, starts)

union all

select group_number, asset_id, 3::tinyint, till, till, observed_to, observed_to, ticks_till, null, null, null, null, null, null
from staging.service_periods
join chosen using (type_group_id)

order by group_number, asset_id, starts, kind, failure_id
