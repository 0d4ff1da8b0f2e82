-- Each asset's use in each month, for the type $asset_type. Calendar time is less the asset's outages.

with assets as (
    select asset_id, quantity, clock from core.assets where asset_type = $asset_type
),

months as (
    select
        month::date as month,
        date_diff('month', date '1970-01-01', month) as month_number,
        instant_of(month, timezone) as opens,
        instant_of(month + interval 1 month, timezone) as closes
    from core.period, generate_series(date_trunc('month', starts_at)::timestamp, ends_at, interval 1 month) as each (month)
),

spans as (
    select asset_id, epoch_us(starts_at_utc) as starts, epoch_us(ends_at_utc) as ends, quantity * use_per_day as per_day
    from core.exposure_intervals
    join assets using (asset_id)

    union all

    select asset_id, epoch_us(failed_at_utc), epoch_us(outage_ends_utc), -24
    from core.failures
    semi join (from assets where clock = 'calendar') using (asset_id)
)

select asset_id, month, greatest(steady_sum(per_day * in_days(overlap(starts, ends, opens, closes))), 0) as use
from (select *, unnest(months_near(starts, ends)) as month_number from spans)
join months using (month_number)
group by all
order by asset_id, month
