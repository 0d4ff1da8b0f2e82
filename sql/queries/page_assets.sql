select
    asset, asset_type, site, unit, failures, mtbf, mttr_hours, downtime_hours, availability
from mart.asset_indicators
order by failures desc, downtime_hours desc nulls last, asset
limit 200
