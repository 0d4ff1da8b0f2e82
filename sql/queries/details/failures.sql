-- The $most failures that matter most, in that order. Four lists are merged, 16 : 4 : 2 : 1, so that any first part
-- holds some of each: the failures of `alerts`, those of the assets in `favoured`, each site's and each group's latest,
-- and the latest of all. Alerts take turns, so that a large one does not crowd out the small.

with logged as not materialized (
    select failure_id, asset_id, site, coalesce(component_group_id, subsystem_group_id, type_group_id) as group_id
    from core.failures
    where in_window
),

-- The smallest alerts whole, as far as there is room, and the latest failures of the others.
of_alerts as (
    select failure_id, row_number() over (partition by alert_key order by failure_id desc) as turn
    from mart.alert_failures
    semi join (from alerts qualify sum(failures) over (order by failures, alert_number) <= $most) using (alert_key)

    union all

    select unnest(latest), generate_subscripts(latest, 1)
    from (select max(failure_id, 100) as latest from mart.alert_failures semi join alerts using (alert_key) group by alert_key)
),

of_assets as (
    select failure_id, place, row_number() over (partition by asset_id order by failure_id desc) // 200 as turn
    from logged
    join favoured using (asset_id)
),

of_subjects as (
    select unnest(latest) as failure_id, generate_subscripts(latest, 1) as turn
    from (select max(failure_id, 20) as latest from logged group by grouping sets ((site), (group_id)))
),

latest as (
    select failure_id from logged order by failure_id desc limit $most
),

kept as materialized (
    select failure_id, min(priority) as priority
    from (
        select failure_id, row_number() over (order by min(turn), failure_id desc) / 16 as priority from of_alerts group by failure_id
        union all select failure_id, row_number() over (order by turn, place, failure_id desc) / 4 from of_assets
        union all select failure_id, row_number() over (order by turn, failure_id desc) / 2 from of_subjects
        union all select failure_id, row_number() over (order by failure_id desc) from latest
    )
    group by all
    order by priority, failure_id desc
    limit $most
),

memberships as (
    select failure_id, list(alert_number order by alert_number) as alert_number
    from mart.alert_failures
    semi join kept using (failure_id)
    join alerts using (alert_key)
    group by all
)

select
    failure_id,
    alert_number,
    left(strftime(failed_at, '%Y-%m-%d %H:%M'), case date_precision when 'month' then 7 when 'day' then 10 else 16 end) as failed_at,
    asset,
    asset_type,
    subsystem,
    component,
    site,
    cause,
    if(outage = 'open', null, downtime_hours) as outage_hours,
    if(outage = 'open', downtime_hours, null) as outage_hours_lower,
    delay_hours,
    is_dangerous,
    source_file as file,
    source_sheet as sheet,
    source_row as row_number,
    record_id,
    symptom,
    description
from core.failures
join kept using (failure_id)
left join memberships using (failure_id)
order by priority, failure_id desc
