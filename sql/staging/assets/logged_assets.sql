-- A combination of type, site and division that the current failures give an asset.
-- grain: asset, asset_type, site, division

select
    asset,
    asset_type,
    site,
    division,
    count(*) as failures,
    min(failed_at_utc) as first,
    max(failed_at_utc) as last,
    bool_and(is_named_by_site) as is_named_by_site
from staging.current_failures
group by all
