-- The first few of each file and column; the last of them says how many more there are.
select
    file, sheet, row_number, column_name, reason,
    if(row_number() over faults = 3, count(*) over (partition by file, column_name) - 3, 0) as others
from meta.rejected_rows
window faults as (partition by file, column_name order by sheet, row_number)
qualify row_number() over faults <= 3
order by file, column_name, sheet, row_number
