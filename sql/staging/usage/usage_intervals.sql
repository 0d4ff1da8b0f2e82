-- An interval in which an asset's use is known: from its amounts, or else from its meter.
-- grain: asset_id, unit, starts
-- view

select asset_id, unit, starts, ends, amount from staging.amount_intervals

union all

select asset_id, unit, starts, ends, amount
from staging.meter_intervals
anti join staging.amount_intervals using (asset_id, unit)
where amount is not null

union all

from staging.amount_gaps
