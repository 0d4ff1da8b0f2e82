-- The use in a day, week or month for which an amount is given, clipped to the asset's service.
-- grain: asset_id, unit, starts

with amounts as (
    select asset, unit, "date"::date as day, steady_sum(amount) as amount, bool_or(period = 'month') as is_month
    from staging.current_usage
    where amount is not null
    group by all
),

frequencies as (
    select
        asset,
        unit,
        count(*) as days,
        count(distinct date_trunc('month', day)) = days as has_one_a_month,
        bool_and(day(day) = 1 or day = last_day(day)) as is_at_month_ends,
        max(day) - min(day) as days_apart,
        bool_and(unit = 'hours' and amount > 25) as is_too_much_for_a_day,
        min(isodow(day)) = max(isodow(day)) and days >= 4 as has_one_weekday
    from amounts
    group by all
),

periods as (
    -- One or two rows do not show a frequency, so it is inferred from the whole fleet.
    select
        asset,
        unit,
        case
            when has_one_a_month and days >= 3 then 'month'
            when has_one_weekday then 'week'
            when not bool_and(has_one_a_month) over fleet then 'day'
            when max(days_apart) over fleet >= 27 or bool_or(is_too_much_for_a_day) over fleet then 'month'
            when is_at_month_ends and max(days) over fleet = 1 then 'month'
            else 'day'
        end as frequency
    from frequencies
    window fleet as (partition by unit)
),

dated as (
    select
        asset,
        unit,
        amount,
        if(is_month, 'month', frequency) as period,
        if(period = 'month', date_trunc('month', day)::date, day) as first_day,
        case period when 'month' then last_day(day) + 1 when 'week' then day + 7 else day + 1 end as next_day
    from amounts
    join periods using (asset, unit)
),

midnights as (
    select day, instant_of(day, timezone) as instant
    from (select first_day as day from dated union select next_day from dated), raw.settings
),

spans as (
    select asset, unit, opening.instant as starts, max(closing.instant) as ends, steady_sum(amount) as amount
    from dated
    join midnights as opening on opening.day = first_day
    join midnights as closing on closing.day = next_day
    group by all
),

-- The window's last month is partial if the fleet's amounts are lower than the month before by about the missing days.
unfinished as (
    select last.unit, last.starts, window_end
    from spans as last
    join staging.period on window_end > last.starts and window_end < last.starts + 0.8 * (last.ends - last.starts)
    join spans as before on before.asset = last.asset and before.unit = last.unit and before.ends = last.starts
    anti join (select distinct unit from spans, staging.period where starts >= window_end) as later on later.unit = last.unit
    where in_days(last.ends - last.starts) > 27
    group by all
    having count(*) >= 5
        and ratio(sum(last.amount / (window_end - last.starts)), sum(before.amount / (before.ends - before.starts))) between 0.7 and 1.2
)

select
    asset_id,
    unit,
    if(service_start < least(spans.ends, unfinished.window_end), greatest(spans.starts, service_start), spans.starts) as starts,
    least(spans.ends, unfinished.window_end, if(not is_active and till > spans.starts, till, null)) as ends,
    amount
from spans
join staging.assets using (asset)
left join unfinished using (unit, starts)
-- Days inside a month that has its own total would count twice.
qualify coalesce(spans.starts >= max(spans.ends) over (
    partition by asset_id, unit order by spans.starts rows between unbounded preceding and 1 preceding
), true)
