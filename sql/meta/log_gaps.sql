-- A span at either end of the window in which assets were in use but no failure is logged, beyond what chance explains.
-- The log probably does not cover it. The `silent_log` notice reports these rows.
-- grain: scope, name, is_at_end
-- scope VARCHAR: What has no failures: log (all the assets), asset_type or site.
-- name VARCHAR: The asset type or site; NULL for the whole log.
-- is_at_end BOOLEAN: Whether the span ends the window; else it starts it.
-- first_day DATE: The first day of the span.
-- last_day DATE: The last day of the span.

with members as (
    select asset_id, quantity, unnest(['log', 'asset_type', 'site']) as scope, unnest(['', asset_type, site]) as name
    from staging.assets
),

failure_days as (
    select
        case when grouping(asset_type) = 0 then 'asset_type' when grouping(site) = 0 then 'site' else 'log' end as scope,
        if(scope = 'log', '', coalesce(asset_type, site)) as name,
        day
    from (select asset_id, failed_at::date as day from staging.failures where in_window)
    join staging.assets using (asset_id)
    group by grouping sets ((day), (day, asset_type), (day, site))
),

extents as (
    select scope, name, min(day) as first_day, max(day) + 1 as end_day, max(gap) as longest_gap
    from (select *, day - lag(day) over (partition by scope, name order by day) as gap from failure_days where name is not null)
    group by all
),

-- Each gap with a reference period: the adjacent days of the log, up to as many as the gap has.
gaps as (
    select
        scope,
        name,
        is_at_end,
        if(is_at_end, end_day, observed_from) as since,
        if(is_at_end, as_of + 1, first_day) as till,
        if(is_at_end, greatest(first_day, end_day - (till - since)::integer), first_day) as reference_since,
        if(is_at_end, end_day, least(end_day, first_day + (till - since)::integer)) as reference_till
    from extents, staging.period, (values (false), (true)) as sides (is_at_end)
    where till - since > 2 * longest_gap
),

-- The Poisson count of failures that would give the reference period its share of days with a failure.
rated as (
    select gaps.*, -ln(1 - count(*) / (reference_till - reference_since + 1)) * (reference_till - reference_since) as expected
    from gaps
    join failure_days using (scope, name)
    where day >= reference_since and day < reference_till
    group by scope, name, is_at_end, since, till, reference_since, reference_till
),

intervals as (
    select asset_id, use_per_day, epoch_us(starts_at_utc) as starts, epoch_us(ends_at_utc) as ends from core.exposure_intervals
),

exposed as (
    select
        rated.*,
        steady_sum(quantity * use_per_day * in_days(overlap(starts, ends, epoch_us(since), epoch_us(till)))) as gap_use,
        steady_sum(quantity * use_per_day * in_days(overlap(starts, ends, epoch_us(reference_since), epoch_us(reference_till))))
            as reference_use
    from rated
    join members using (scope, name)
    join intervals using (asset_id)
    group by all
)

-- The probability of no failure in the gap is below exp(-20).
select scope, if(scope = 'log', null, name) as name, is_at_end, since as first_day, till - 1 as last_day
from exposed
where expected * ratio(gap_use, reference_use) > 20
-- A gap in the whole log is not repeated for each type and site.
qualify scope = 'log' or till - since > 2 * coalesce(max(till - since) filter (scope = 'log') over (partition by is_at_end), 0)
order by all
