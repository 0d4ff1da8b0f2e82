-- An asset's amount for a date, with the nominal length in days of the period that it covers: 1, 7, 30, 91 or 365.
-- Each row votes by its distance from the asset's neighbouring dates, and the file's median vote decides.
-- grain: asset, unit, day

with amounts as (
    select
        asset, unit, "date"::date as day, steady_sum(amount) as amount, max(load_id) as load_id,
        max(period_days(period)) as written_days
    from staging.current_usage
    where amount is not null
    group by all
),

neighbours as (
    select *, lag(day) over in_order as previous_day, lead(day) over in_order as following_day
    from amounts
    window in_order as (partition by asset, unit order by day)
),

votes as materialized (
    select
        * exclude (following_day, days_before, days_after, months_before, months_after),
        case
            when days_before is null then null
            when least(months_before, months_after) = 0 or greatest(days_before, days_after) < 20
                then if(days_before % 7 = 0 and days_after % 7 = 0, 7, 1)
            when months_before % 12 = 0 and months_after % 12 = 0 then 365
            when months_before % 3 = 0 and months_after % 3 = 0 then 91
            else 30
        end as vote
    from (
        select
            *,
            abs(day - coalesce(previous_day, following_day)) as days_before,
            abs(day - coalesce(following_day, previous_day)) as days_after,
            abs(date_diff('month', day, coalesce(previous_day, following_day))) as months_before,
            abs(date_diff('month', day, coalesce(following_day, previous_day))) as months_after
        from neighbours
    )
),

-- With one date for each asset, the other files decide, or else the size of the amounts and their days of the month.
units as (
    select unit, coalesce(
        quantile_disc(vote, 0.5),
        if(
            bool_or(unit = 'hours' and amount > 25) or bool_and(day(day) = 1 or day = last_day(day)), 30, 1
        )
    ) as unit_days
    from votes
    group by unit
),

files as (
    select load_id, coalesce(quantile_disc(vote, 0.5), any_value(unit_days)) as file_days, median(amount) as file_amount
    from votes
    join units using (unit)
    group by load_id
),

assets as (
    select asset, unit, quantile_disc(vote, 0.5) as asset_days from votes group by all
),

-- An asset keeps a rhythm of its own only if the size of its amounts agrees, as with 70 a week beside 8 a day.
exceptions as (
    select load_id, asset, any_value(asset_days) as asset_days
    from votes
    join files using (load_id)
    join assets using (asset, unit)
    where asset_days <> file_days and file_amount > 0
    group by load_id, asset, file_amount, file_days
    having sign(median(amount) - file_amount * sqrt(any_value(asset_days) / file_days)) = sign(any_value(asset_days) - file_days)
)

select
    asset,
    unit,
    day,
    previous_day,
    amount,
    load_id,
    coalesce(period_days(period), greatest(written_days, coalesce(asset_days, file_days))) as days,
    vote is not null or written_days > 1 as is_period_evident
from votes
join files using (load_id)
join (select load_id, period from raw.loads) using (load_id)
left join exceptions using (load_id, asset)
