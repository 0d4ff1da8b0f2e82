-- An unusable cell of a row that was kept without it.
-- grain: ignored_number
-- ignored_number BIGINT: The row's position in this table.
-- shared: load_id
-- file VARCHAR: The file's path in the inbox.
-- sheet VARCHAR: The sheet, or the member of an archive.
-- row_number BIGINT: The row's number, as a spreadsheet shows it.
-- column_name VARCHAR: The canonical column.
-- reason MESSAGE: What is wrong with the value.
-- raw VARCHAR: The cell as it is written.

select row_number() over (order by load_id, sheet, v.row_number, column_name) as ignored_number, v.*, file
from raw.ignored_values as v
join raw.loads using (load_id)
order by ignored_number
