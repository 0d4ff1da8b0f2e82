-- The times that a load has on a day, filtered rows included. A small substitute for the logs where only dates matter.
-- grain: load_id, day

with times as (
    select 'failures' as kind, load_id, failed_at as moment, true as is_start from raw.failures
    union all
    select 'failures', load_id, restored_at, false from raw.failures where restored_at is not null
    union all
    select 'usage', load_id, "date", true from raw.usage
    union all
    select 'maintenance', load_id, done_at, true from raw.maintenance
    union all
    select 'trains', load_id, entered_at, true from raw.trains
)

select
    kind,
    load_id,
    moment::date as day,
    count(*) as n_times,
    min(moment) filter (is_start) as first_start,
    max(moment) filter (is_start) as last_start,
    max(moment) as newest
from times
where moment is not null
group by all
