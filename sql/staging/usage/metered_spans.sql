-- The use between each two sound readings of one meter. A fall or a leap is a swap, across which the use is unknown.

with corrected as (
    select asset_id, unit, instant, meter, lag(instant) over in_order as instant_before, lag(meter) over in_order as meter_before
    from (
        from staging.readings
        semi join staging.misreadings using (asset_id)
        anti join staging.misreadings as slips using (asset_id, unit, instant)
    )
    window in_order as (partition by asset_id, unit order by instant)

    union all by name

    from staging.readings anti join staging.misreadings using (asset_id)
),

steps as (
    select
        asset_id,
        asset_type,
        unit,
        -- A meter is taken to have read zero at entry into service.
        instant_before is null as is_from_new,
        coalesce(instant_before, enters) as starts,
        instant as ends,
        meter - coalesce(meter_before, 0) as amount,
        amount / (ends - starts) as pace
    from corrected
    join staging.assets using (asset_id)
    where starts < ends
),

own as (
    select asset_id, asset_type, unit, median(pace) as own_pace, max(amount / greatest(ends - starts, 8.64e10), 2)[2] as busy_pace
    from steps
    where amount > 0 and not is_from_new
    group by all
),

-- A pace that most assets reach twice is a busy season's, and no leap.
fleet as (
    select asset_type, unit, median(own_pace) as fleet_pace, median(busy_pace) as fleet_busy_pace from own group by all
)

select
    asset_id,
    unit,
    starts,
    ends,
    case
        when amount < 0 then null
        when amount / greatest(ends - starts, 8.64e10) > if(
            is_from_new, 3 * greatest(own_pace, fleet_pace), greatest(10 * own_pace, 10 * fleet_pace, 3 * fleet_busy_pace)
        ) then null
        else amount
    end as amount,
    is_from_new
from steps
left join own using (asset_id, asset_type, unit)
left join fleet using (asset_type, unit)
