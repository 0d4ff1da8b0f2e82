-- Readings that are slips of the pen. Where a meter runs back from b to c, between a and d, either b is too high, or c
-- is too low, or the meter was swapped: the account whose pace is nearest the asset's usual one stands.

with suspects as (
    from staging.readings
    where asset_id in (select asset_id from staging.readings where meter < meter_before)
),

usual as (
    select asset_id, unit, median((meter - meter_before) / (instant - instant_before)) as pace
    from suspects
    where meter > meter_before
    group by all
),

falls as (
    select
        asset_id,
        unit,
        lag(meter_before) over in_order as a,
        lag(instant_before) over in_order as at_a,
        meter_before as b,
        instant_before as at_b,
        meter as c,
        instant as at_c,
        lead(meter) over in_order as d,
        lead(instant) over in_order as at_d
    from suspects
    window in_order as (partition by asset_id, unit order by instant)
    qualify c < b
),

weighed as (
    select
        *,
        if(c >= a, oddness(c - a, at_c - at_a, pace), 'inf') as if_b_is_high,
        if(d >= b, oddness(d - b, at_d - at_b, pace), 'inf') as if_c_is_low,
        oddness(b - a, at_b - at_a, pace) as b_oddness,
        oddness(d - c, at_d - at_c, pace) as c_oddness,
        -- Swaps are rarer than slips, so a swap must fit clearly better.
        coalesce(greatest(b_oddness, c_oddness), 0) + 0.3 as if_swapped
    from falls
    join usual using (asset_id, unit)
)

select asset_id, unit, if(if_b_is_high - b_oddness <= coalesce(if_c_is_low - c_oddness, 'inf'), at_b, at_c) as instant
from weighed
where least(if_b_is_high, if_c_is_low) < if_swapped
