-- For an asset with both amounts and rows of meter readings, the metered spans that no amount touches. A meter that
-- only failures give may count something else than the amounts do, so it fills no gap.

with with_both as (
    select asset_id, unit
    from staging.usage
    join staging.assets using (asset)
    group by all
    having bool_or(is_reading) and not bool_and(is_reading)
)

select metered.asset_id, metered.unit, metered.starts, metered.ends, metered.amount
from (from staging.metered_spans semi join with_both using (asset_id, unit)) as metered
asof left join (from staging.counted_spans semi join with_both using (asset_id, unit)) as counted
    on counted.asset_id = metered.asset_id and counted.unit = metered.unit and metered.ends > counted.starts
where metered.amount is not null and coalesce(counted.ends <= metered.starts, true)
