-- A span at either end of the window in which assets were in use but no failure is logged, beyond what chance explains.
-- The log probably does not cover it, or the assets were not there. The notices `silent_log` and `silent_assets`
-- report these rows.
-- grain: scope, name, is_at_end
-- scope VARCHAR: What has no failures: log (all the assets), asset_type, site or asset.
-- name VARCHAR: The asset type, site or asset; NULL for the whole log.
-- is_at_end BOOLEAN: Whether the span ends the window; else it starts it.
-- first_day DATE: The first day of the span.
-- last_day DATE: The last day of the span.
-- has_filtered_rows BOOLEAN: Whether filtered rows show that the log does cover the span.
-- is_unlogged BOOLEAN: Whether forecasts, trends, alerts and plans leave the span out, as time that the log does not cover.

with members as (
    select asset_id, asset, quantity, since, till, scope, name, dense_rank() over (order by scope, name)::integer as series
    from (
        select *, unnest(['log', 'asset_type', 'site', 'asset']) as scope, unnest(['', asset_type, site, asset]) as name
        from staging.assets
    )
    where name is not null and is_observed
),

asset_days as (
    select asset_id, failed_at::date as day, max(ends) as down_till from staging.failures where in_window group by all
),

gaps as (
    select series, day, day - lag(day) over (partition by series order by day) as gap
    from (select distinct series, day from asset_days join members using (asset_id))
),

-- Failures that come in bursts are fewer independent events. Exponential gaps have a mean square of twice the squared mean.
extents as (
    select
        series, min(day) as first_day, max(day) + 1 as end_day, max(gap) as longest_gap, count(gap) as n_gaps,
        least(n_gaps, 2 * pow(sum(gap), 2) / sum(gap::bigint * gap) - 1) as n_independent
    from gaps
    group by series
    having n_gaps > 0
),

-- A short series may hide its bursts, so it is taken to be at least as bursty as its peers.
tested as (
    select
        *,
        2 * count(*) over peers as n_tests,
        least(n_independent, n_gaps * sum(round(n_independent, 3)::decimal(18, 3)) over peers / sum(n_gaps) over peers) as n_events
    from extents
    join (
        select
            series, scope, name,
            wall_clock_of(min(since), timezone)::date as opens, wall_clock_of(max(till) - 1, timezone)::date + 1 as closes
        from members, raw.settings
        group by series, scope, name, timezone
    ) using (series)
    window peers as (partition by scope)
),

silences as (
    select tested.*, is_at_end, if(is_at_end, end_day, opens) as since, if(is_at_end, closes, first_day) as till
    from tested, (values (false), (true)) as sides (is_at_end)
    where till - since > 2 * longest_gap
),

intervals as (
    select asset_id, use_per_day, epoch_us(starts_at_utc) as starts, epoch_us(ends_at_utc) as ends from core.exposure_intervals
),

-- An asset cannot fail while its last outage lasts.
exposed as (
    select
        silences.*,
        steady_sum(quantity * use_per_day * in_days(overlap(
            starts, ends, greatest(epoch_us(since), if(is_at_end and quantity = 1, down_till, null)), epoch_us(till)
        ))) as silent_use,
        steady_sum(quantity * use_per_day * in_days(overlap(starts, ends, epoch_us(first_day), epoch_us(end_day)))) as logged_use
    from silences
    join (select series, asset_id, quantity from members) using (series)
    join intervals using (asset_id)
    left join (select asset_id, max(down_till) as down_till from asset_days group by all) using (asset_id)
    group by all
),

-- After k gaps in a use S, a silence of use s has the probability (1 + s / S)^-k, whatever the rate. The four scopes
-- share a family-wise error rate of 0.2%, by Bonferroni's correction. It is so low because real rates drift, which raises it.
unexplained as materialized (
    from exposed where n_tests * pow(1 + ratio(silent_use, logged_use), -n_events) < 0.002 / 4
),

-- A silence of the whole log is not repeated for each type and site, nor theirs for each asset.
repeated as (
    select own.series, own.is_at_end
    from unexplained as own
    join members as member using (series)
    join members as wider on wider.asset_id = member.asset_id
        and (wider.scope = 'log' and own.scope <> 'log' or wider.scope <> 'asset' and own.scope = 'asset')
    join unexplained as outer_silence on outer_silence.series = wider.series and outer_silence.is_at_end = own.is_at_end
    where own.till - own.since <= 2 * (outer_silence.till - outer_silence.since)
),

other_extents as (
    select asset, kind, min(day) as earliest, max(day) as latest from staging.other_records where exists (from unexplained) group by all
),

-- Other records in the outer half of a silence. Filtered rows that name no asset count for the whole log.
others as (
    select series, is_at_end, bool_or(kind = 'failures') as has_filtered_rows
    from (
        select series, other_extents.* from other_extents join members using (asset)
        union all
        select series, other_extents.* from other_extents, (from unexplained where scope = 'log')
    )
    join unexplained using (series)
    where if(is_at_end, 2 * (till - latest) <= till - since, 2 * (earliest - since) < till - since)
    group by all
)

select
    scope, if(scope = 'log', null, name) as name, is_at_end, since as first_day, till - 1 as last_day,
    coalesce(has_filtered_rows, false) as has_filtered_rows,
    scope <> 'asset' and has_filtered_rows is not true as is_unlogged
from unexplained
anti join repeated using (series, is_at_end)
left join others using (series, is_at_end)
-- An asset that is used or maintained has not left.
where if(scope = 'asset', others.series is null, not (select log_is_complete from raw.settings))
order by all
