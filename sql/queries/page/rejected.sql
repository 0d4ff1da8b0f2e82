-- A few rows of every file and column at fault come before many rows of one.
select file, sheet, row_number, column_name, reason, raw
from meta.rejected_rows
anti join settled using (rejection_number)
order by (row_number() over (partition by load_id, column_name order by rejection_number) - 1) // 10, rejection_number
limit 300
