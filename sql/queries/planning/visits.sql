-- The failures from $since, by the cell where they happened and the home of their asset. Vehicles fail away from home.
-- A failure goes to its asset's home if the site where it happened has closed. `site_service` is planning/site_service.

with placed as (
    select
        if(site_till < instant_of(ends_at, timezone), assets.site, f.site) as site,
        if(site_till < instant_of(ends_at, timezone), assets.division, f.division) as division,
        f.asset_type,
        assets.site as home_site,
        assets.division as home_division
    from core.failures as f
    join core.assets using (asset_id)
    left join site_service on site_service.site = f.site
    cross join core.period
    where in_window and failed_at >= $since
)

select
    if(site is null, division, null) as division,
    site,
    asset_type,
    if(home_site is null, home_division, null) as home_division,
    home_site,
    count(*) as failures
from placed
group by 1, 2, 3, 4, 5
order by all
