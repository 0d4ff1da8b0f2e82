-- As in the report, less the rejections that a later version of the file has resolved.
select file, sheet, row_number, column_name, reason
from meta.rejected_rows
where rejection_number not in (select unnest(resolved_rejections) from earlier_loads)
