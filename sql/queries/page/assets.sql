select asset, failures, unit, mtbf, mttr_hours, downtime_hours, availability, asset_type, site
from mart.asset_indicators
order by failures desc, downtime_hours desc nulls last, asset
limit 200
