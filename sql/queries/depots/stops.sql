-- The spans, in microseconds, for which each asset of `members` was in service, and those for which a vehicle of it was
-- out: after a failure whose length is timed or untimed, or for planned work. `types` has the rows of depots/types.

with vehicles as (
    select
        asset_id, asset, quantity, timezone, untimed_hours,
        instant_of(assets.observed_from, timezone) as since,
        instant_of(observed_to, timezone) as till
    from core.assets
    semi join members using (asset_id)
    join types using (asset_type)
    cross join (select timezone from core.period)
),

spans as (
    select asset_id, quantity, 'service' as kind, since as starts, till as ends from vehicles

    union all

    select
        asset_id,
        quantity,
        if(outage = 'unknown', 'untimed', 'timed'),
        greatest(epoch_us(failed_at_utc), since),
        least(epoch_us(outage_ends_utc) + if(outage = 'unknown', round(coalesce(untimed_hours, 0) * 3.6e9)::bigint, 0), till)
    from core.failures
    join vehicles using (asset_id)
    where stops_asset

    union all

    select
        asset_id, quantity, 'planned',
        greatest(instant_of(done_at, timezone), since), least(instant_of(finished_at, timezone), till)
    from core.maintenance
    join vehicles using (asset)
    where finished_at is not null
)

select
    asset_id, quantity::integer as quantity, starts, ends,
    (kind = 'service')::integer as in_service,
    (kind = 'timed')::integer as timed,
    (kind in ('timed', 'untimed'))::integer as repair,
    (kind <> 'service')::integer as out
from spans
where starts < ends
