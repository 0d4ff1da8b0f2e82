-- An asset type, subsystem or component that is logged or declared.
-- grain: group_id

with named as (
    select asset_type, null::varchar as subsystem, null::varchar as component from staging.asset_types
    union select asset_type, null, null from staging.parts
    union select asset_type, subsystem, null from staging.parts
    union select asset_type, subsystem, component from staging.parts
),

-- A type without observed assets is counted in the unit of most of its stated lives.
stated as (
    select asset_type, unit
    from staging.current_lifetimes
    group by asset_type, unit
    qualify row_number() over (partition by asset_type order by sum("count") desc, unit) = 1
)

select
    group_key(asset_type, subsystem, component) as group_id,
    row_number() over (order by group_id)::integer as group_number,
    case when component is not null then 'component' when subsystem is not null then 'subsystem' else 'asset' end as level,
    asset_type,
    subsystem,
    component,
    if(n_assets > 0, asset_types.unit, coalesce(stated.unit, 'hours')) as unit,
    concat_ws(' / ', asset_type, subsystem, component) as group_label,
    group_key(asset_type, null, null) as type_group_id,
    case level
        when 'component' then group_key(asset_type, subsystem, null)
        when 'subsystem' then group_key(asset_type, null, null)
    end as parent_group_id,
    if(n_assets > 0, clock, 'stated') as clock
from named
left join staging.asset_types using (asset_type)
left join stated using (asset_type)
