select asset_type, unit, failures, mtbf, availability
from mart.group_indicators
where level = 'asset' and (failures > 0 or exposure > 0)
order by failures desc, asset_type
limit 3
