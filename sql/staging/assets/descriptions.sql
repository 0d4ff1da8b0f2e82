-- How the current failures describe each asset.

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
