-- A row that was taken for a total, a note, a signature or a repeated header. Rows that a filter leaves out are only counted.
-- grain: filtered_number
-- sums: ()
-- filtered_number BIGINT: The row's position in this table.
-- shared: load_id
-- file VARCHAR: The file's path in the inbox.
-- sheet VARCHAR: The sheet, or the member of an archive.
-- row_number BIGINT: The row's number, as a spreadsheet shows it.
-- reason MESSAGE: What the row was taken for, and the remedy.
-- raw VARCHAR: The row's cells.

select row_number() over (order by load_id, sheet, r.row_number) as filtered_number, r.*, file
from (select distinct * from raw.filtered_rows) as r
join raw.loads using (load_id)
order by filtered_number
