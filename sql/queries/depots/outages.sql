-- The outages of known length of each of the `depots`' own vehicles: from $since to a year that $opens, and in that year.
-- An open outage counts up to the as-of date.

with outages as (
    select assets.site, failed_at < $opens as is_earlier, downtime_hours as hours
    from core.failures
    join core.assets using (asset_id)
    where in_window and outage in ('closed', 'open') and failed_at >= $since and year(failed_at) <= year($opens)
),

moments as (
    select site, is_earlier, count(*) as n, steady_sum(hours) / n as mean, steady_sum(hours * hours) / n as mean_square
    from outages
    group by site, is_earlier
)

select
    depots.site,
    coalesce(earlier.n, 0) as earlier_count,
    nullif(earlier.mean, 0) as earlier_mean,
    ratio(sqrt(greatest(earlier.mean_square - earlier.mean * earlier.mean, 0)), earlier.mean) as earlier_cv,
    so_far.mean as mean_so_far
from depots
left join moments as earlier on earlier.site = depots.site and earlier.is_earlier
left join moments as so_far on so_far.site = depots.site and not so_far.is_earlier
