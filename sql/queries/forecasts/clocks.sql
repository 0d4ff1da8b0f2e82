-- The cumulative usage of each of `assets` at the start of each of `dates` (day, date_index) on which it was in service.

with instants as (
    select date_index, instant_of(observed_from + day::integer, timezone) as instant
    from dates, core.period
)

select
    asset_index,
    date_index,
    start_clock + use_per_day * in_days(instant - epoch_us(starts_at_utc)) as clock
from core.exposure_intervals
join assets using (asset_id)
join instants on instant > epoch_us(starts_at_utc) and instant <= epoch_us(ends_at_utc)
