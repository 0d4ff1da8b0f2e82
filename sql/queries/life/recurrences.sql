-- The failures of a range of asset types, each with its asset's place in `watched`.
select type_group_id, subsystem_group_id, component_group_id, place, clock
from core.failures
join watched using (asset_id)
where in_window and clock is not null and type_group_id between $first and $last
