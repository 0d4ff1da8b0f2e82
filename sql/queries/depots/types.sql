-- Each asset type's outages: the hours that one of unknown length counts as, which $stated_hours overrides; whether its
-- downtime is known; and whether its dates are too coarse to show which outages coincide.

with outages as (
    select
        type_group_id as group_id,
        bool_or(
            date_precision = 'month'
            or (date_precision = 'day' and outage = 'closed' and abs(downtime_hours - 24 * round(downtime_hours / 24)) > 1)
            or (date_precision = 'day' and outage = 'closed' and downtime_hours between 1e-9 and 1)
        ) as has_parts_of_days
    from core.failures
    where in_window and stops_asset
    group by all
)

select
    asset_type,
    coalesce($stated_hours::double, ratio(restore_hours_total, restorations)) as untimed_hours,
    downtime_hours is not null as has_downtime,
    if(unknown_outages > 0, untimed_hours is not null, has_downtime) as is_timed,
    coalesce(date_precision <> 'time' and has_parts_of_days, false) as is_coarse
from core.groups
join core.group_totals using (group_id)
left join outages using (group_id)
where level = 'asset'
