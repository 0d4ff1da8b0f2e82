-- The current record of a piece of planned work.
-- grain: load_id, source_sheet, source_row
-- sums: ()
-- shared: asset, asset_type, subsystem, component, group_id
-- done_at TIMESTAMP: When the work began.
-- finished_at TIMESTAMP: When it ended.
-- action VARCHAR: replacement, overhaul, inspection, or the log's own word.
-- renews BOOLEAN: Whether the work starts a new life.
-- shared: load_id, source_file, source_sheet, source_row

select *, file as source_file, sheet as source_sheet
from staging.maintenance
order by starts, asset, subsystem, component, action
