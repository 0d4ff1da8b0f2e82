-- As in mart.group_indicators, availability counts all the service time of the types whose downtime is known.
select
    coalesce(m.division, '—') as division, coalesce(m.site, '—') as site, m.asset_type, m.unit,
    year(m.month) as year, m.month, m.failures, m.exposure, m.downtime_hours, m.restorations, m.restore_hours_total,
    m.delay_hours, case when t.downtime_hours is not null then m.service_hours end as timed_service_hours
from mart.monthly_indicators as m
left join mart.group_indicators as t on t.level = 'asset' and t.asset_type = m.asset_type
