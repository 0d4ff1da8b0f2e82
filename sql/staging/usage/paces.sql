-- Each asset's mean use in a microsecond, over the spans in which it is known.

select asset_id, unit, steady_sum(amount) / sum(ends - starts) as pace, min(starts) as known_from
from staging.usage_spans
group by all
