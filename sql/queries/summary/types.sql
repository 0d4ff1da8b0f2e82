select
    asset_type, unit, failures, mtbf, incidents, mean_time_between_incidents,
    availability, availability_lower, availability_upper, reason
from mart.group_indicators
where level = 'asset' and (failures > 0 or exposure > 0)
order by failures desc, asset_type
limit 3
