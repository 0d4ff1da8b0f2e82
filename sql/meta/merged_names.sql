-- A spelling that was taken as another name.
-- grain: field, spelling
-- field VARCHAR: The column in which it stands.
-- spelling VARCHAR: The spelling in the file.
-- name VARCHAR: The spelling that the warehouse uses.

from staging.renames
order by field, name, spelling
