-- A day of the window, with the instants at which it starts and ends.
-- grain: day

select
    day::date as day,
    instant_of(day, timezone) as starts,
    instant_of(day + interval 1 day, timezone) as ends
from staging.period, generate_series(observed_from::timestamp, as_of::timestamp, interval 1 day) as series (day)
