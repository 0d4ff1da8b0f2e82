-- When each site that has registered assets was in service: while they were, unless its failures show otherwise. So a
-- visiting vehicle, or an asset that the register lacks, does not make a young site old. Nothing retires
-- such an asset, so it keeps its site open.

with failing as (
    select site, min(failed_at) as first_failure, max(failed_at) as last_failure from core.failures where in_window group by all
),

keeping_open as (
    select site from core.assets where not is_registered and quantity > 0 and site is not null
)

select
    site,
    instant_of(if(min(first_failure) < min(observed_from), starts_at, min(observed_from)), timezone) as site_since,
    instant_of(if(max(last_failure) > max(observed_to) or site in (from keeping_open), ends_at, max(observed_to)), timezone) as site_till
from core.assets
left join failing using (site)
cross join (select starts_at, ends_at, timezone from core.period)
where is_registered and observed_from is not null and site is not null
group by site, starts_at, ends_at, timezone
