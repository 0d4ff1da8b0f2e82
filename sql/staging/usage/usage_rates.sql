-- An asset's mean use per microsecond, over the intervals in which its use is known.
-- grain: asset_id, unit

select asset_id, unit, steady_sum(amount) / sum(ends - starts) as usage_rate, min(starts) as known_from
from staging.usage_intervals
group by all
