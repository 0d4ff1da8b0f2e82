select
    (select as_of from core.period) as as_of,
    (select max(failed_at)::date from core.failures) as newest_failure,
    (select count(*) from core.failures where in_window) as failure,
    (select count(*) from core.assets) as asset,
    (select count(*) from mart.systems) as system,
    (select count(*) from meta.rejected_rows) as "rejected row",
    exists (from meta.files where rows_rejected > 0 and not is_latest_version) as has_earlier_rejections,
    (select count(*) from meta.notices where code != 'file_refused') as notice,
    (select count(*) from mart.alerts) as alert,
    (select count(*) from mart.alerts where is_new) as "new alert",
    (select count(*) from core.groups) as groups,
    (select count(*) from mart.group_reliability where evidence <> 'none') as fitted_groups,
    -- The plan's other rows are sums and shares of these.
    (select count(*) from mart.proposed_plan where scope = if(site is null, 'share', 'site')) as targets
