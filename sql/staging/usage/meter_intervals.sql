-- The use between two consecutive meter readings, outliers removed. A fall or a jump is a meter replacement, across
-- which the `amount` is NULL.
-- grain: asset_id, unit, starts

with corrected as (
    select
        asset_id, unit, instant, meter, is_trusted,
        lag(instant) over in_order as instant_before, lag(meter) over in_order as meter_before
    from (
        from staging.meter_readings
        semi join staging.meter_outliers using (asset_id)
        anti join staging.meter_outliers as outliers using (asset_id, unit, instant)
    )
    window in_order as (partition by asset_id, unit order by instant)

    union all by name

    from staging.meter_readings anti join staging.meter_outliers using (asset_id)
),

steps as (
    select
        asset_id,
        asset_type,
        unit,
        is_trusted,
        -- A meter is taken to have read zero at entry into service.
        instant_before is null as is_from_new,
        coalesce(instant_before, service_start) as starts,
        instant as ends,
        meter - coalesce(meter_before, 0) as amount,
        amount / (ends - starts) as usage_rate
    from corrected
    join staging.assets using (asset_id)
    where starts < ends
),

asset_rates as (
    select asset_id, asset_type, unit, median(usage_rate) as asset_rate, max(amount / greatest(ends - starts, 8.64e10), 2)[2] as peak_rate
    from steps
    where amount > 0 and not is_from_new
    group by all
),

-- A rate that most assets reach twice is a seasonal peak, not a jump.
fleet as (
    select asset_type, unit, median(asset_rate) as fleet_rate, median(peak_rate) as fleet_peak_rate from asset_rates group by all
)

select
    asset_id,
    unit,
    starts,
    ends,
    steps.amount / greatest(ends - starts, 8.64e10) as step_rate,
    not is_from_new and not is_trusted and step_rate > greatest(10 * asset_rate, 10 * fleet_rate, 3 * fleet_peak_rate) as is_jump,
    case
        when steps.amount < 0 or is_jump then null
        when is_from_new and step_rate > 3 * greatest(asset_rate, fleet_rate) then null
        else steps.amount
    end as amount,
    is_from_new
from steps
left join asset_rates using (asset_id, asset_type, unit)
left join fleet using (asset_type, unit)
