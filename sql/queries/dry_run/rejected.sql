-- The first three rejected rows of each file and column. On the third, `others` counts the rest.
select
    file, sheet, row_number, column_name, reason,
    if(row_number() over faults = 3, count(*) over (partition by file, column_name) - 3, 0) as others
from meta.rejected_rows
window faults as (partition by file, column_name order by sheet, row_number)
qualify row_number() over faults <= 3
order by file, column_name, sheet, row_number
