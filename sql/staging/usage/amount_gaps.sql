-- A meter interval that overlaps no amount, for an asset whose usage log has both amounts and readings. A meter that
-- only the failures give may measure something else than the amounts do, so it fills no gap.
-- grain: asset_id, unit, starts

with with_both as (
    select asset_id, unit
    from staging.current_usage
    join staging.assets using (asset)
    group by all
    having bool_or(is_reading) and not bool_and(is_reading)
)

select metered.asset_id, metered.unit, metered.starts, metered.ends, metered.amount
from (from staging.meter_intervals semi join with_both using (asset_id, unit)) as metered
asof left join (from staging.amount_intervals semi join with_both using (asset_id, unit)) as counted
    on counted.asset_id = metered.asset_id and counted.unit = metered.unit and metered.ends > counted.starts
where metered.amount is not null and coalesce(counted.ends <= metered.starts, true)
