-- A meter reading from the usage log or from a failure, with the previous one. A trusted one is never corrected.
-- grain: asset_id, unit, instant

with taken as (
    select asset, unit, instant, meter, load_id from staging.current_usage where meter is not null
    union all
    select asset, exports.unit, epoch_us(failed_at_utc), meter, load_id
    from staging.current_failures
    join staging.exports using (load_id)
    where meter is not null
),

-- Where a failure log names no unit, use that of the asset's other readings, or else of its amounts.
units as (
    select asset, coalesce(min(unit) filter (meter is not null), min(unit)) as unit
    from (select asset, unit, meter from taken union all select asset, unit, null from staging.current_usage where meter is null)
    group by asset
),

readings as (
    select
        asset_id, coalesce(taken.unit, units.unit, 'hours') as unit, instant, max(meter) as meter,
        bool_or(load_id in (select load_id from raw.loads where not correct_meters)) as is_trusted
    from taken
    join units using (asset)
    join staging.assets using (asset)
    group by all
)

select *, lag(instant) over in_order as instant_before, lag(meter) over in_order as meter_before
from readings
window in_order as (partition by asset_id, unit order by instant)
