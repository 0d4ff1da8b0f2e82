-- The part of each outage that counts as downtime: (ends - starts) * weight, in microseconds. Overlapping outages of one
-- device count for the first. Those of several devices share their asset's downtime.

with services as materialized (
    select
        asset_id,
        instant_of(assets.observed_from, timezone) as since,
        instant_of(observed_to, timezone) as till
    from core.assets, core.period
    where assets.observed_from is not null
),

outages as (
    select
        failure_id,
        asset_id,
        greatest(epoch_us(failed_at_utc), since) as starts,
        least(epoch_us(outage_ends_utc), till) as ends
    from core.failures
    join services using (asset_id)
    where ends > starts
)

select failure_id, least(ends, greatest(starts, max(ends) over earlier)) as starts, ends, 1::double as weight
from outages
semi join (from core.asset_totals where quantity = 1) using (asset_id)
window earlier as (partition by asset_id order by failure_id rows between unbounded preceding and 1 preceding)

union all

select failure_id, starts, ends, downtime_hours / in_hours(sum(ends - starts) over (partition by asset_id))
from outages
join (select asset_id, downtime_hours from core.asset_totals where quantity <> 1) using (asset_id)
