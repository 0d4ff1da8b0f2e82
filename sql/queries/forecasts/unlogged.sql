-- The asset types with assets whose log ends long before the as-of date.
select type_group_id
from core.groups
where asset_type in (
    select asset_type
    from core.assets
    join meta.log_gaps on is_at_end and is_unlogged_at(log_gaps, site, asset_type)
)
