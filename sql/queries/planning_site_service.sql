-- When each site that has registered assets was in service: while they were, unless its failures show otherwise. So a
-- visiting vehicle, or an asset that the register lacks, does not make a young site old.

with failing as (
    select site, min(failed_at) as first_failure, max(failed_at) as last_failure from core.failures where in_window group by all
)

select
    site,
    instant_of(if(min(first_failure) < min(observed_from), starts_at, min(observed_from)), timezone) as site_since,
    instant_of(if(max(last_failure) > max(observed_to), ends_at, max(observed_to)), timezone) as site_till
from core.assets
left join failing using (site)
cross join (select starts_at, ends_at, timezone from core.period)
where is_registered and observed_from is not null and site is not null
group by site, starts_at, ends_at, timezone
