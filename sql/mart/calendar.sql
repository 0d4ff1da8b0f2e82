-- A day, from the start of the window's first year to the end of the year after the as-of date.
-- grain: day
-- sums: ()
-- day DATE: The day.
-- week DATE: The Monday of its week.
-- shared: month
-- quarter BIGINT: The quarter of the year, from 1.
-- year BIGINT: The year.
-- month_label VARCHAR: The month, as 2024-03.
-- weekday BIGINT: The day of the week, from 1 for Monday.
-- in_window BOOLEAN: Whether the day is observed.

select
    day,
    date_trunc('week', day) as week,
    date_trunc('month', day) as month,
    quarter(day) as quarter,
    year(day) as year,
    strftime(day, '%Y-%m') as month_label,
    isodow(day) as weekday,
    day between observed_from and as_of as in_window
from
    core.period,
    range(date_trunc('year', observed_from), date_trunc('year', as_of) + interval 2 years, interval 1 day) as days (day)
order by day
