-- The failures of each cell of planning/cells in each month from $since, and their outages of known length.
-- `outage_hours` has those outages whole. `down_hours` has what lies in the month's year and in the window, and gives
-- January the hours that are carried over from an earlier year.

with outages as not materialized (
    select
        if(site is null, division, null) as division,
        site,
        asset_type,
        failed_at,
        stops_asset,
        outage in ('closed', 'open') as is_timed,
        epoch_us(failed_at_utc) as starts,
        epoch_us(outage_ends_utc) as ends
    from core.failures
    where in_window and failed_at >= $since
),

years as (
    select
        year,
        instant_of(make_timestamp(year, 1, 1, 0, 0, 0), timezone) as opens,
        instant_of(least(make_timestamp(year + 1, 1, 1, 0, 0, 0), ends_at), timezone) as closes
    from core.period, generate_series(year(starts_at), year(ends_at)) as numbers (year)
),

pieces as (
    select *, true as is_first, year * 12 + month(failed_at) - 1 as month_number
    from outages
    join years on year = year(failed_at)

    union all

    select *, false, year * 12
    from (from outages where year(make_timestamp(starts) - interval 1 day) < year(make_timestamp(ends) + interval 1 day))
    join years on year > year(failed_at) and opens < least(ends, closes)
)

select
    division,
    site,
    asset_type,
    month_number,
    count_if(is_first)::bigint as failures,
    count_if(is_first and stops_asset)::bigint as stops,
    count_if(is_first and is_timed)::bigint as timed,
    steady_sum(if(is_first, in_hours(ends - starts), 0)) as outage_hours,
    steady_sum(in_hours(overlap(starts, ends, opens, closes))) as down_hours
from pieces
group by all
