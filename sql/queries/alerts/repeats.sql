-- The repeats in `repairs` of each part of each asset, beside those of the same part on other assets, and the part's
-- failures per device-day over this month and the twelve before it.

with parts as (
    select group_id, asset, count_if(is_repeated)::bigint as repeats, steady_sum(quantity * days_after_repair) as device_days
    from repairs
    group by all
),

peers as (
    select group_id, sum(repeats)::bigint as repeats, steady_sum(device_days) as device_days from parts group by all
),

last_year as (
    select date_trunc('month', as_of) - interval 12 month as since from core.period
),

service as (
    select asset_type, steady_sum(recent_uptime_hours) / 24 as device_days
    from core.asset_totals
    group by all
),

failed as (
    select coalesce(component_group_id, subsystem_group_id, type_group_id) as group_id, count(*) as failures
    from core.failures, last_year
    where in_window and failed_at >= since
    group by all
)

select
    parts.*,
    coalesce(component, subsystem) as part,
    site,
    division,
    peers.repeats - parts.repeats as peer_repeats,
    peers.device_days - parts.device_days as peer_device_days,
    ratio(failed.failures, service.device_days) as rate
from parts
join peers using (group_id)
join failed using (group_id)
join core.groups using (group_id)
join service using (asset_type)
join core.assets using (asset)
