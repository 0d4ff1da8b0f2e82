-- Spans at either end of the window in which a whole log, an asset type or a site was at work and yet has no failure,
-- though it fails on so many days next to the span that chance is ruled out (e^-20). They may lie outside its log.

with places as (
    select asset_id, unnest(['log', 'asset type', 'site']) as scope, unnest(['', asset_type, site]) as place from staging.assets
),

failing as (
    select
        case when grouping(asset_type) = 0 then 'asset type' when grouping(site) = 0 then 'site' else 'log' end as scope,
        if(scope = 'log', '', coalesce(asset_type, site)) as place,
        day
    from (select asset_id, failed_at::date as day from staging.failures where in_window)
    join staging.assets using (asset_id)
    group by grouping sets ((day), (day, asset_type), (day, site))
),

extents as (
    select scope, place, min(day) as first_day, max(day) + 1 as end_day, max(lull) as longest_lull
    from (select *, day - lag(day) over (partition by scope, place order by day) as lull from failing where place is not null)
    group by all
),

-- Each silence beside as many days of the log, where the log has so many.
ends as (
    select
        scope,
        place,
        is_at_end,
        if(is_at_end, end_day, observed_from) as since,
        if(is_at_end, as_of + 1, first_day) as till,
        if(is_at_end, greatest(first_day, end_day - (till - since)::integer), first_day) as beside_since,
        if(is_at_end, end_day, least(end_day, first_day + (till - since)::integer)) as beside_till
    from extents, staging.period, (values (false), (true)) as sides (is_at_end)
    where till - since > 2 * longest_lull
),

rated as (
    select ends.*, -ln(1 - count(*) / (beside_till - beside_since + 1)) * (beside_till - beside_since) as surprise_beside
    from ends
    join failing using (scope, place)
    where day >= beside_since and day < beside_till
    group by scope, place, is_at_end, since, till, beside_since, beside_till
),

weighed as (
    select
        rated.*,
        steady_sum(quantity * use_per_day * in_days(overlap(starts, ends, epoch_us(since), epoch_us(till)))) as silent_use,
        steady_sum(quantity * use_per_day * in_days(overlap(starts, ends, epoch_us(beside_since), epoch_us(beside_till))))
            as use_beside
    from rated
    join places using (scope, place)
    join staging.stretches using (asset_id)
    group by all
)

select scope, place, is_at_end, since, till - 1 as last_day
from weighed
where surprise_beside * ratio(silent_use, use_beside) > 20
-- What the whole log lacks is not told again of each type and site.
qualify scope = 'log' or till - since > 2 * coalesce(max(till - since) filter (scope = 'log') over (partition by is_at_end), 0)
