-- The clock of each of `assets` at the start of each of `dates` (day, date_index) on which it was in service.

with instants as (
    select date_index, instant_of(observed_from + day::integer, timezone) as instant
    from dates, core.period
)

select
    asset_index,
    date_index,
    clock + use_per_day * in_days(instant - starts) as clock
from staging.stretches
join assets using (asset_id)
join instants on instant > starts and instant <= ends
