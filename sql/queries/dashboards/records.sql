-- A record lacks a part only if its type has parts: a relay is exchanged whole.
select
    coalesce(division, '—') as division, coalesce(site, '—') as site, asset_type,
    year(failed_at) as year, cast(date_trunc('month', failed_at) as date) as month,
    asset, cause, coalesce(component, subsystem) as part, outage,
    asset_type in (select asset_type from core.groups where level <> 'asset') as has_parts
from core.failures
where in_window
