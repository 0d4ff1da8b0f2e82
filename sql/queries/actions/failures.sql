-- The failures of the asset types in `types`, by the day on which they count.

select
    asset_id,
    coalesce(component_group_id, subsystem_group_id, type_group_id) as group_id,
    counted_on(failed_at, date_precision, failure_id, observed_from, as_of) as day
from core.failures
semi join types using (asset_type)
cross join (select observed_from, as_of from core.period)
where in_window
