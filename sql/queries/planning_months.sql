-- The failures of each cell of planning_cells in each month from $since, and their outages of known length.

select
    if(site is null, division, null) as division,
    site,
    asset_type,
    year(failed_at) * 12 + month(failed_at) - 1 as month_number,
    count(*) as failures,
    count_if(stops_asset)::bigint as stops,
    count_if(outage in ('closed', 'open'))::bigint as timed,
    steady_sum(if(outage in ('closed', 'open'), in_hours(epoch_us(outage_ends_utc) - epoch_us(failed_at_utc)), 0)) as outage_hours
from core.failures
where in_window and failed_at >= $since
group by all
