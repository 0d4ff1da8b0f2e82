-- In a division's warehouse: the rows of `all_groups` that its own assets and records name, with its own sizes.
with fleets as (
    select
        asset_type,
        count_if(quantity > 0 and observed_from is not null) as n_assets,
        sum(if(observed_from is not null, quantity, 0)) as n_devices,
        sum(if(is_active, quantity, 0)) as n_active_devices
    from core.assets
    group by all
),

named as (
    select unnest([subsystem_group_id, component_group_id]) as group_id from core.failures
    union
    select unnest([group_id, parent_group_id]) from all_groups semi join core.maintenance using (group_id)
)

select
    group_id, level, asset_type, subsystem, component, unit, group_label, parent_group_id, type_group_id, clock, date_precision,
    fleets.n_assets::bigint as n_assets, fleets.n_devices::bigint as n_devices, fleets.n_active_devices::bigint as n_active_devices
from all_groups
join fleets using (asset_type)
where level = 'asset' or group_id in (from named)
order by asset_type, subsystem nulls first, component nulls first
