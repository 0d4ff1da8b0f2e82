-- A combination of type, site, division and region that the current failures give an asset.
-- grain: asset, asset_type, site, division, region

select
    asset,
    asset_type,
    site,
    division,
    region,
    count(*) as failures,
    min(failed_at_utc) as first,
    max(failed_at_utc) as last,
    bool_and(is_named_by_site) as is_named_by_site
from staging.current_failures
group by all
