-- Each leaf group's losses, and its shares of the project's totals.
with whole as (
    select sum(failures) as failures, steady_sum(downtime_hours) as downtime_hours, steady_sum(delay_hours) as delay_hours
    from mart.causes
),

parts as (
    select
        group_id,
        group_label,
        sum(failures)::bigint as failures,
        steady_sum(downtime_hours) as downtime_hours,
        steady_sum(delay_hours) as delay_hours,
        min(cause) filter (failures_rank = 1) as cause
    from mart.group_causes
    where group_id not in (select parent_group_id from core.groups where parent_group_id is not null)
    group by all
)

select
    parts.*,
    ratio(parts.failures, whole.failures) as failures_share,
    ratio(parts.downtime_hours, whole.downtime_hours) as downtime_share,
    ratio(parts.delay_hours, whole.delay_hours) as delay_share
from parts, whole
order by parts.failures desc, group_label, group_id
