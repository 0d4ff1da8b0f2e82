-- An interval in which several devices of one asset are down in a group. The lives follow the first of them;
-- `devices` counts the others, up to the asset's quantity.
-- grain: group_id, asset_id, starts

with outages as (
    select
        unnest([parts.type_group_id, subsystem_group_id, component_group_id]) as group_id,
        asset_id,
        quantity,
        greatest(starts, since) as down_from,
        least(ends, till) as down_till
    from staging.failures
    join (from staging.service_periods where quantity <> 1) using (asset_id)
    join staging.parts using (part_id)
    where down_from < down_till
),

changes as (
    select group_id, asset_id, quantity, instant, sum(step) as step
    from (select *, unnest([down_from, down_till]) as instant, unnest([1, -1]) as step from outages where group_id is not null)
    group by all
)

select
    group_id,
    asset_id,
    instant as starts,
    lead(instant) over in_order as ends,
    -- A placeholder, of quantity 0, stands for an unknown number of devices.
    least(sum(step) over in_order, nullif(quantity, 0))::bigint - 1 as devices
from changes
window in_order as (partition by group_id, asset_id order by instant rows unbounded preceding)
qualify devices > 0
