-- The first few rows of each list, file and column. On the last of them, `others` counts the rest.
with left_out as (
    select 'rejected' as list, 3 as most, * from meta.rejected_rows
    union all by name
    select 'ignored' as list, 3 as most, * from meta.ignored_values
    union all by name
    select 'filtered' as list, 10 as most, * from meta.filtered_rows
)

select
    list, file, sheet, row_number, column_name, reason, raw,
    if(row_number() over faults = most, count(*) over (partition by list, file, column_name) - most, 0) as others
from left_out
window faults as (partition by list, file, column_name order by sheet, row_number)
qualify row_number() over faults <= most
order by file, column_name, sheet, row_number
