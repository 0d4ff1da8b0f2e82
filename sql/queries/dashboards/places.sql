-- The choices of the filters. A plan keeps a site in the division that it was approved in, and a record has its own site.
select coalesce(division, '—') as division, coalesce(site, '—') as site, asset_type
from (
    select division, site, asset_type from mart.monthly_indicators
    union select division, site, asset_type from mart.plan_monthly
    union select division, site, asset_type from mart.category_indicators
) as places
