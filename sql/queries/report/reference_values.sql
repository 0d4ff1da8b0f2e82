-- The published figures in the project file's order, with the names of their groups.
select reference_values.*, asset_type, subsystem, component
from mart.reference_values
left join core.groups using (group_id)
order by entry
