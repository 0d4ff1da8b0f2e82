-- The failures of `own_assets`, wherever they happened. A place outside `own_sites` is not named.
select failures.* replace (
    if(failures.site in (select site from own_sites), failures.site, null) as site,
    own_assets.division as division,
    own_assets.region as region
)
from core.failures
join own_assets using (asset)
order by failure_id
