-- A spelling that was merged into another spelling of the same name.
-- grain: field, spelling
-- field VARCHAR: The column that holds it.
-- spelling VARCHAR: The spelling in the file.
-- name VARCHAR: The spelling that the warehouse uses.

from staging.merged_names
order by field, name, spelling
