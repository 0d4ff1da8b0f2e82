-- The current record of an asset's use or meter reading.
-- grain: load_id, source_sheet, source_row, date
-- sums: ()
-- uncompressed: asset
-- shared: asset
-- date TIMESTAMP: The day or month of the use, or the time of the reading.
-- amount DOUBLE: The use in that day or month.
-- meter DOUBLE: The cumulative reading.
-- shared: unit, load_id, source_file, source_sheet, source_row

select current_usage.*, file as source_file, sheet as source_sheet
from staging.current_usage
join staging.exports using (load_id)
