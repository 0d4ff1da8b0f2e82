-- The failures that each alert counted, by the rule of its kind. Plan breaches are in alerts/breach_failures.

with logged as not materialized (
    select failures.*, observed_from, as_of from core.failures, core.period where in_window
),

-- The key holds the record's id, or else its asset, group and time.
dangers as (
    select alert_key, asset, group_id, since, substr(alert_key, length(kind) + 2)::json ->> '$[*]' as names
    from mart.alerts
    where kind = 'dangerous_failure'
),

dangerous as (
    select alert_key, failure_id, logged.asset, site, division
    from logged
    join dangers on record_id = names[1] and length(names) = 1
    where is_dangerous and failed_at >= since

    union all

    select alert_key, failure_id, asset, site, division
    from logged
    join dangers using (asset)
    where is_dangerous and record_id is null
        and group_id = coalesce(component_group_id, subsystem_group_id, type_group_id)
        and failed_at = names[3]::timestamp
),

rises as (
    select alert_key, group_id, since from mart.alerts where kind = 'rate_rise'
),

risen as (
    select alert_key, failure_id, asset, site, division
    from (
        select *, unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id
        from logged
        where failed_at >= (select date_trunc('month', min(since)) from rises)
    )
    join rises using (group_id)
    where counted_on(failed_at, date_precision, failure_id, observed_from, as_of) >= since
),

-- This alert counts incidents, so each stands as its first record.
worse as (
    select alert_key, failure_id, asset, logged.site, logged.division
    from logged
    join mart.alerts using (asset)
    where kind = 'worse_than_peers' and failure_id = incident_id and greatest(failed_at, observed_from) >= since
),

repeated as (
    select alert_key, failure_id, logged.asset, logged.site, logged.division
    from mart.alerts
    join mart.repeat_failures using (asset, group_id)
    join logged using (failure_id)
    where kind = 'repeat_failures'
)

from dangerous union all from risen union all from worse union all from repeated
order by alert_key, failure_id
