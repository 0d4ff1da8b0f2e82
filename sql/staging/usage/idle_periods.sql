-- Days without an amount that count as idle. A daily file that writes no zeros lists only the days of use, if an asset
-- is absent from it as a habit: on weekends, or on most days. A rare or unusually long gap is missing data.
-- grain: asset, unit, first_day

with files as (
    select
        load_id,
        min(period_start(day, days)) as opens,
        max(period_end(day, days)) as closes,
        count_if(amount = 0) > count(*) / 100 as has_zeros
    from staging.amounts
    where days = 1 or (select missing_usage = 'idle' from raw.settings)
    group by load_id
),

-- Meter readings tell the use in a gap better.
listed as not materialized (
    from staging.amounts
    join files using (load_id)
    anti join (from staging.current_usage where is_reading) using (asset)
    cross join raw.settings
    where missing_usage = 'idle' or (missing_usage = 'auto' and days = 1)
),

assets as (
    select
        asset, unit, count(*) as n_rows, bool_or(has_zeros) as has_zeros, min(opens) as opens, max(closes) as closes,
        min(period_start(day, days)) as listed_from, max(period_end(day, days)) as listed_till, min(day) as first_date,
        bool_or(previous_day is null) as has_first_row
    from listed
    group by all
),

gaps as (
    select asset, unit, period_end(previous_day, days) as first_day, period_start(day, days) as next_day
    from listed
    join assets using (asset, unit)
    where day > first_date and first_day < next_day
    union all
    select asset, unit, opens, listed_from from assets where opens < listed_from and has_first_row
    union all
    select asset, unit, listed_till, closes from assets where listed_till < closes
)

select asset, unit, first_day, next_day
from gaps
join assets using (asset, unit)
cross join raw.settings
window own as (partition by asset, unit)
qualify missing_usage = 'idle' or (
    not has_zeros
    and count(*) over own >= greatest(2, n_rows / 10)
    and next_day - first_day <= greatest(7, 5 * median(next_day - first_day) over own)
)
