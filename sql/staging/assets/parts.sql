-- A part as the rows name it, with its groups. A component without a subsystem gets the one that it has in other rows.
-- grain: asset_type, named_subsystem, component

with named as (
    select assets.asset_type, subsystem, component
    from (
        select asset, subsystem, component from staging.current_failures
        union all
        select asset, subsystem, component from staging.current_maintenance
    )
    join staging.assets using (asset)
    union
    select asset_type, subsystem, component from staging.current_lifetimes
    union
    select asset_type, subsystem, component from raw.declared_parts
),

placed as (
    select
        asset_type,
        subsystem as named_subsystem,
        component,
        coalesce(
            subsystem,
            if(component is not null and count(subsystem) over same = 1, max(subsystem) over same, null)
        ) as true_subsystem
    from named
    window same as (partition by asset_type, component)
)

select
    row_number() over (order by asset_type, true_subsystem, component, named_subsystem)::integer as part_id,
    asset_type,
    named_subsystem,
    true_subsystem as subsystem,
    component,
    group_key(asset_type, null, null) as type_group_id,
    if(true_subsystem is null, null, group_key(asset_type, true_subsystem, null)) as subsystem_group_id,
    if(component is null, null, group_key(asset_type, true_subsystem, component)) as component_group_id,
    coalesce(component_group_id, subsystem_group_id, type_group_id) as group_id
from placed
