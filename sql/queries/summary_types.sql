select asset_type, unit, failures, mtbf, availability
from mart.group_indicators
where level = 'asset'
order by failures desc, asset_type
limit 3
