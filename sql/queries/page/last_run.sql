-- The previous publication, if any, and how many of its alerts have cleared.
select
    as_of,
    coalesce(finished_at, started_at) as published_at,
    (select count(*) from meta.previous_alerts anti join mart.alerts using (alert_key)) as cleared_alerts
from meta.runs
where status = 'published' and run_id < (select max(run_id) from meta.runs)
order by run_id desc
limit 1
