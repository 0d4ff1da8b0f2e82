-- An asset's mean and peak use per microsecond, over the intervals in which its use is known.
-- grain: asset_id, unit

select
    asset_id,
    unit,
    sum(ends - starts) as known_time,
    steady_sum(amount) / known_time as usage_rate,
    max(amount / (ends - starts)) as peak_rate,
    min(starts) as known_from,
    max(ends) as known_till
from staging.usage_intervals
group by all
