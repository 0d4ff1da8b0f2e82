-- Under service_from_log, an asset without dates whose records start late or end early, or whose type's or site's do.
-- Service reaches one mean gap beyond the outer records: n records span only n - 1 gaps, which would inflate the rate.
-- grain: asset

with records as (
    select
        asset,
        failed_at::date as day,
        case
            when restored_at is not null then restored_at::date
            when downtime_hours > 0 then day + ceil(least(downtime_hours, 1e6) / 24)::integer
            when has_closed_outages and stops_asset is not false and as_of - day <= max_open_days then as_of
            when date_precision = 'month' then last_day(day)
        end as lasts_till,
        false as is_usage
    from staging.current_failures, staging.period, (select has_closed_outages from staging.failure_log_extent)
    union all
    select asset, day, null, kind = 'usage' from staging.other_records
),

members as (
    select asset, unnest(['asset', 'asset_type', 'site']) as scope, unnest([asset, asset_type, site]) as name, asset_type
    from staging.named_assets
    where (select service_from_log from raw.settings)
),

days as (
    select
        scope, name, day, min(asset_type) as asset_type, max(lasts_till) as lasts_till, bool_or(is_usage) as is_usage,
        day - lag(day) over (partition by scope, name order by day) as gap
    from records
    join members using (asset)
    where name is not null
    group by scope, name, day
),

spans as (
    select
        scope, name, min(asset_type) as asset_type, count(gap) as n_gaps, coalesce(sum(gap), 0) as span, max(gap) as longest_gap,
        min(day) as first_day, max(greatest(day, lasts_till)) + 1 as end_day, arg_min(is_usage, day) as starts_with_usage
    from days
    group by scope, name
),

-- An asset's few records say little about its gaps, so its type's mean gap counts as one more.
paced as (
    select
        *,
        case
            when scope = 'asset' then (span + ratio(sum(span) over peers, sum(n_gaps) over peers)) / (n_gaps + 1)
            when n_gaps >= 10 then span / n_gaps
        end as mean_gap
    from spans
    window peers as (partition by scope, asset_type)
),

-- An asset that stays in service has a silence of up to three mean gaps 95% of the time.
cuts as (
    select
        scope,
        name,
        greatest(3 * mean_gap, longest_gap) as usual_silence,
        if(first_day - observed_from > usual_silence, first_day - if(starts_with_usage, 0, round(mean_gap - 1)::integer), null) as first,
        if(as_of + 1 - end_day > usual_silence, end_day + round(mean_gap - 1)::integer, null) as last
    from paced, staging.period
    where mean_gap is not null
)

select asset, max(instant_of(first, timezone)) as logged_from, min(instant_of(last, timezone)) as logged_till
from cuts
join members using (scope, name)
semi join (from staging.named_assets where in_service_at is null and retired_at is null) using (asset)
cross join raw.settings
where coalesce(first, last) is not null
group by asset
