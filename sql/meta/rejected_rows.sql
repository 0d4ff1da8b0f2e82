-- A row of a file that failed validation.
-- grain: rejection_number
-- sums: ()
-- rejection_number BIGINT: The row's position in this table.
-- shared: load_id
-- file VARCHAR: The file's path in the inbox.
-- sheet VARCHAR: The sheet, or the member of an archive.
-- row_number BIGINT: The row's number, as a spreadsheet shows it.
-- column_name VARCHAR: The canonical column with the invalid value; NULL if the whole row is invalid.
-- reason MESSAGE: What is wrong, and the remedy.
-- raw VARCHAR: The row's cells.

select row_number() over (order by load_id, sheet, r.row_number, column_name) as rejection_number, r.*, file
from (from raw.rejected_rows union all by name from staging.stray_rows) as r
join raw.loads using (load_id)
order by rejection_number
