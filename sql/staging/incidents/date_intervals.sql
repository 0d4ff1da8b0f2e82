-- The day or month that a date without a time stands for, clipped to the asset's observation. `spread` is its length on
-- the asset's clock, and `shift` the ticks from `starts` to its middle.
-- grain: asset_id, starts

with failed as (
    select asset_id, starts, failed_at as dated_at, ticks, date_precision
    from staging.failures
    where date_precision <> 'time'
),

-- A renewal is taken to be dated like the failures of its type, unless its date shows otherwise.
renewed as (
    select asset_id, starts, done_at as dated_at, ticks, if(
        date_precision = 'month' and done_at::date in (date_trunc('month', done_at), last_day(done_at)), 'month', 'day'
    )::date_precision as date_precision
    from staging.maintenance
    join staging.type_precisions using (asset_type)
    where renews and date_precision <> 'time' and done_at::time = '00:00'
),

dated as (
    select asset_id, starts, min(dated_at) as dated_at, min(ticks) as ticks, max(date_precision) as date_precision
    from (from failed union all from renewed)
    group by asset_id, starts
),

periods as (
    select
        dated_at,
        date_precision,
        instant_of(if(date_precision = 'month', date_trunc('month', dated_at), dated_at::date), timezone) as period_starts,
        instant_of(if(date_precision = 'month', last_day(dated_at), dated_at::date) + 1, timezone) as period_ends
    from (select distinct dated_at, date_precision from dated), raw.settings
),

clipped as (
    select
        dated.*,
        period_ends,
        least(greatest(period_starts, if(starts < since, service_start, since)), starts) as earliest,
        greatest(least(period_ends, if(starts < since, since, till)), starts) as latest
    from dated
    join periods using (dated_at, date_precision)
    join staging.service_periods using (asset_id)
),

measured as (
    select
        clipped.*,
        coalesce(ticks_at(first, earliest), clipped.ticks) as first_ticks,
        ticks_at(last, latest) as last_ticks
    from clipped
    asof left join staging.clock_segments as first on first.asset_id = clipped.asset_id and earliest >= first.starts
    asof left join staging.clock_segments as last on last.asset_id = clipped.asset_id and latest >= last.starts
)

select
    asset_id,
    starts,
    date_precision,
    period_ends,
    last_ticks - first_ticks as spread,
    (first_ticks + last_ticks) / 2 - ticks as shift
from measured
