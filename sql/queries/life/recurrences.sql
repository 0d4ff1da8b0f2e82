-- The failures of a range of asset types, each with its asset's row number in `observed_assets`.
select type_group_id, subsystem_group_id, component_group_id, place, clock
from core.failures
join observed_assets using (asset_id)
where in_window and clock is not null and type_group_id between $first and $last
