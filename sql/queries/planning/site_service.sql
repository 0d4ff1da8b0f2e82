-- Each site's service period: that of its registered assets, extended to the window's start or end if it has
-- failures before or after. An unregistered asset has no retirement date, so it keeps its site open. Any failure
-- shows service, whether or not the plan counts it.

with failure_range as (
    select site, min(failed_at) as first_failure, max(failed_at) as last_failure from warehouse.core.failures where in_window group by all
),

with_unregistered as (
    select site from core.assets where not is_registered and quantity > 0 and site is not null
)

select
    site,
    instant_of(if(min(first_failure) < min(observed_from), starts_at, min(observed_from)), timezone) as site_since,
    instant_of(if(max(last_failure) > max(observed_to) or site in (from with_unregistered), ends_at, max(observed_to)), timezone) as site_till
from core.assets
left join failure_range using (site)
cross join (select starts_at, ends_at, timezone from core.period)
where is_registered and observed_from is not null and site is not null
group by site, starts_at, ends_at, timezone
