-- Each loaded version of a dated log, with the days on which its file has current records.

with records as (
    select distinct 'failures' as kind, source_file as file, failed_at::date as day from core.failures
    union all select distinct 'usage', source_file, "date"::date from core.usage
    union all select distinct 'maintenance', source_file, done_at::date from core.maintenance
    union all select distinct 'trains', source_file, entered_at::date from core.trains
),

days as (
    select kind, file, list(day) as record_days from records group by all
)

select
    load_id,
    kind,
    source,
    file,
    coalesce(oldest_at, newest_at)::date as oldest_on,
    newest_at::date as newest_on,
    loaded_at::date as loaded_on,
    if(is_latest_version, record_days, null) as record_days
from meta.files
left join days using (kind, file)
where status = 'loaded' and kind in ('failures', 'usage', 'maintenance', 'trains') and newest_at is not null
order by kind, source, load_id
