-- A mistyped meter reading. Where the readings a, b, c, d fall from b to c, either b is too high, c is too low, or
-- the meter was replaced. The explanation whose usage rate is nearest the asset's median is chosen.
-- grain: asset_id, unit, instant

with suspects as (
    from staging.meter_readings
    where asset_id in (select asset_id from staging.meter_readings where meter < meter_before)
),

median_rates as (
    select asset_id, unit, median((meter - meter_before) / (instant - instant_before)) as usage_rate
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

scored as (
    select
        *,
        if(c >= a, rate_deviation(c - a, at_c - at_a, usage_rate), 'inf') as if_b_is_high,
        if(d >= b, rate_deviation(d - b, at_d - at_b, usage_rate), 'inf') as if_c_is_low,
        rate_deviation(b - a, at_b - at_a, usage_rate) as b_deviation,
        rate_deviation(d - c, at_d - at_c, usage_rate) as c_deviation,
        -- Replacements are rarer than typing errors, so a replacement must fit clearly better.
        coalesce(greatest(b_deviation, c_deviation), 0) + 0.3 as if_swapped
    from falls
    join median_rates using (asset_id, unit)
)

from (
    select asset_id, unit, if(if_b_is_high - b_deviation <= coalesce(if_c_is_low - c_deviation, 'inf'), at_b, at_c) as instant
    from scored
    where least(if_b_is_high, if_c_is_low) < if_swapped
)
anti join (from suspects where is_trusted) using (asset_id, unit, instant)
