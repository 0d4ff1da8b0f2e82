-- An unusable cell of a row that was kept without it.
-- grain: ignored_number
-- sums: ()
-- ignored_number BIGINT: The row's position in this table.
-- shared: load_id
-- file VARCHAR: The file's path in the inbox.
-- sheet VARCHAR: The sheet, or the member of an archive.
-- row_number BIGINT: The row's number, as a spreadsheet shows it.
-- column_name VARCHAR: The canonical column.
-- reason MESSAGE: What is wrong with the value.
-- raw VARCHAR: The cell as it is written.

with end_outliers as (
    select
        parsed.load_id,
        parsed.sheet,
        parsed.source_row as row_number,
        'restored_at' as column_name,
        message('end_outlier', {day: parsed.restored_at::date}) as reason,
        parsed.restored_at::varchar as raw
    from raw.failures as parsed
    semi join (from staging.current_failures where has_end_outlier) as kept
        on kept.load_id = parsed.load_id and kept.source_row = parsed.source_row and kept.sheet is not distinct from parsed.sheet
)

select row_number() over (order by load_id, sheet, v.row_number, column_name) as ignored_number, v.*, file
from (from raw.ignored_values union all by name from end_outliers) as v
join raw.loads using (load_id)
order by ignored_number
