-- The unresolved rejected rows, ten of each file and column in turn, so that one fault does not hide the others.
select file, sheet, row_number, column_name, reason, raw
from meta.rejected_rows
anti join resolved using (rejection_number)
order by (row_number() over (partition by load_id, column_name order by rejection_number) - 1) // 10, rejection_number
limit 300
