-- A version of a file, as loaded by one source.
-- grain: load_id
-- sums: rows_read, rows_loaded, rows_filtered, rows_duplicate, rows_rejected within source where is_latest_version
-- check: status <> 'loaded' or rows_read = rows_loaded + rows_filtered + rows_duplicate + rows_rejected
-- shared: load_id
-- file VARCHAR: The file's path in the inbox.
-- source BIGINT: The source that read it, counted from 1 in the project file; NULL where it was recognised.
-- kind VARCHAR: failures, assets, usage, maintenance, trains or lifetimes.
-- status VARCHAR: loaded; refused, and none of its rows count; duplicate of a file of another name; or unclaimed, if no source matches it.
-- reason MESSAGE: Why the file was not loaded.
-- rows_read BIGINT: The rows under the header: the sum of the next four.
-- rows_loaded BIGINT: The rows loaded, whether or not a later export has since replaced them.
-- rows_filtered BIGINT: The rows left out by a filter, states other than down, and those of meta.filtered_rows.
-- rows_duplicate BIGINT: The rows identical to an earlier one of the same file.
-- rows_rejected BIGINT: The rows that failed validation, which meta.rejected_rows lists.
-- is_latest_version BOOLEAN: Whether no file of the same name was loaded later.
-- oldest_at TIMESTAMP: The time of the file's first record.
-- newest_at TIMESTAMP: The newest time in the file, which decides which export is the later.
-- loaded_at TIMESTAMP: When the file was first read.
-- sha256 VARCHAR: The checksum of the file.
-- stored_as VARCHAR: The store's copy of the file, relative to the project folder. `railrel restore` turns a .delta back into the file.
-- columns_read VARCHAR: The canonical columns that were read from the file, joined by a comma and a space.

with strays as (
    select load_id, count(*) as n from staging.stray_rows group by all
)

select
    loads.* replace (
        loads.source + 1 as source,
        loads.rows_loaded - coalesce(strays.n, 0) as rows_loaded,
        loads.rows_rejected + coalesce(strays.n, 0) as rows_rejected
    ),
    loads.file_id = max(loads.file_id) over (partition by loads.file) as is_latest_version,
    first_start as oldest_at,
    newest_at,
    array_to_string(loads.picked, ', ') as columns_read
from raw.loads
left join staging.exports using (load_id)
left join strays using (load_id)
order by load_id
