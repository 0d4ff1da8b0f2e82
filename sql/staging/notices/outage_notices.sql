-- Notices about records whose dates and durations contradict each other, or the rest of the log.
-- grain: subject, message

with conflicts as (
    select
        file,
        conflict::varchar as conflict,
        {n: count(*), "rows": [format('{} ({})', each.source_row, each.asset) for each in min({source_row: source_row, asset: asset}, 5)]} as found
    from staging.current_failures as f
    join (from staging.outages where conflict is not null) on row_id = f.rowid
    join staging.exports using (load_id)
    group by all
)

select file as subject, message(
    case conflict
        when 'stale_duration' then 'downtime_conflict'
        when 'stale_dates' then 'downtime_conflict.stated'
        when 'false_zero' then 'open_with_zero_downtime'
        when 'has_run_since' then 'unclosed_but_running'
    end,
    struct_insert(found, file := file)
) as message
from conflicts

union all

select file, message('end_outliers', {file: file, n: count(*), "rows": first_names(source_row)})
from staging.current_failures
join staging.exports using (load_id)
where has_end_outlier
group by file

union all

select null, message('late_closures', {n: late_closures, day: last_day})
from staging.failure_log_extent, raw.settings
where late_closures > 0 and as_of is null
