-- The failures of a range of asset types, each with its asset's row number in `observed_assets`.
select
    type_group_id,
    subsystem_group_id,
    component_group_id,
    place,
    failure_id,
    incident_id,
    clock + coalesce(clock_shift, 0) as clock,
    coalesce(clock_spread, 0) as spread,
    in_window
from core.failures
join observed_assets using (asset_id)
where (in_window or failed_at < (select observed_from from core.period)) and type_group_id between $first and $last
