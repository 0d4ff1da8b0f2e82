-- The spans in which an asset's use is known: from its amounts, and where it has none from its meter.
-- view

select asset_id, unit, starts, ends, amount from staging.counted_spans

union all

select asset_id, unit, starts, ends, amount
from staging.metered_spans
anti join staging.counted_spans using (asset_id, unit)
where amount is not null

union all

from staging.uncounted_spans
