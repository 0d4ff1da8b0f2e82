-- Rows rejected as date outliers: their own date lies far outside the rest of the log.
-- grain: load_id, sheet, row_number, reason

with suspects as (
    select exports.*
    from staging.exports
    semi join staging.log_days
        on log_days.load_id = exports.load_id and log_days.day not between first_day and last_day
),

dated as (
    select load_id, sheet, source_row, 'failed_at' as column_name, failed_at as moment, to_json(r) as cells
    from (from raw.failures semi join suspects using (load_id) where not is_filtered) as r
    union all
    select load_id, sheet, source_row, 'date', "date", to_json(r)
    from (from raw.usage semi join suspects using (load_id)) as r
    union all
    select load_id, sheet, source_row, 'done_at', done_at, to_json(r)
    from (from raw.maintenance semi join suspects using (load_id) where not is_filtered) as r
    union all
    select load_id, sheet, source_row, 'entered_at', entered_at, to_json(r)
    from (from raw.trains semi join suspects using (load_id)) as r
)

select
    load_id,
    sheet,
    source_row as row_number,
    column_name,
    case
        when moment < first_day then message('date_outlier.early', {day: moment::date, "limit": first_day})
        else message('date_outlier', {day: moment::date, "limit": last_day})
    end as reason,
    -- The cells as they were read, less the columns that the file did not hold.
    array_to_string([
        cells ->> name for name in json_keys(cells)
        if name not in ('load_id', 'is_filtered', 'sheet', 'source_row', 'period', 'date_precision', 'has_unusable_end') and not ends_with(name, '_utc')
    ], ' | ') as raw
from dated
join suspects using (load_id)
where moment::date not between first_day and last_day
