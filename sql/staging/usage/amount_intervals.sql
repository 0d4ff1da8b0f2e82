-- The use in a period for which an amount is given, or which is idle, clipped to the asset's service.
-- `is_partial` is NULL unless the window ends inside a month, quarter or year.
-- grain: asset_id, unit, starts

with dated as (
    select asset, unit, load_id, amount, period_start(day, days) as first_day, period_end(day, days) as next_day
    from staging.amounts
    union all by name
    select *, 0 as amount from staging.idle_periods
),

midnights as (
    select day, instant_of(day, timezone) as instant
    from (select first_day as day from dated union select next_day from dated), raw.settings
),

spans as (
    select asset, unit, opening.instant as starts, max(closing.instant) as ends, steady_sum(amount) as amount, max(load_id) as load_id
    from dated
    join midnights as opening on opening.day = first_day
    join midnights as closing on closing.day = next_day
    group by all
),

last_spans as (
    select spans.*, window_end
    from spans
    join staging.period on starts < window_end and window_end < ends
    where in_days(ends - starts) > 27 and load_id is not null
),

-- They are partial if the fleet's amounts are lower than in the period before by about the missing days.
unfinished as (
    select last.unit, last.starts, true as seems_partial
    from last_spans as last
    join spans as before on before.asset = last.asset and before.unit = last.unit and before.ends = last.starts
    anti join (select distinct unit from spans, staging.period where starts >= window_end) as later on later.unit = last.unit
    where window_end < last.starts + 0.8 * (last.ends - last.starts)
    group by last.unit, last.starts
    having count(*) >= 5
        and ratio(sum(last.amount / (window_end - last.starts)), sum(before.amount / (before.ends - before.starts))) between 0.7 and 1.2
),

judged as (
    select asset, unit, starts, coalesce(partial_months, seems_partial, false) as is_partial, if(is_partial, window_end, null) as cut
    from last_spans
    join (select load_id, partial_months from raw.loads) using (load_id)
    left join unfinished using (unit, starts)
)

select
    asset_id,
    unit,
    if(service_start < least(spans.ends, cut), greatest(spans.starts, service_start), spans.starts) as starts,
    least(spans.ends, cut, if(not is_active and till > spans.starts, till, null)) as ends,
    amount,
    load_id,
    is_partial
from spans
join staging.assets using (asset)
left join judged using (asset, unit, starts)
where load_id is not null or (coalesce(spans.ends > service_start, true) and (is_active or spans.starts < till))
-- Days inside a month that has its own total would count twice.
qualify coalesce(spans.starts >= max(spans.ends) over (
    partition by asset_id, unit order by spans.starts rows between unbounded preceding and 1 preceding
), true)
