-- The rows of `cells` with the ends of their service, as days since 1970 on the wall clock, which is how a year is counted.

select
    region,
    division,
    site,
    asset_type,
    in_days(epoch_us(wall_clock_of(instant_of(starts_at, timezone) + (since_hours * 3.6e9)::bigint, timezone))) as since,
    in_days(epoch_us(wall_clock_of(instant_of(starts_at, timezone) + (till_hours * 3.6e9)::bigint, timezone))) as till
from cells, core.period
