-- The observation window, in one row. Its ends are NULL where neither the project file nor a failure log gives them.
-- grain: as_of
-- sums: ()
-- observed_from DATE: The first day observed.
-- shared: as_of
-- starts_at TIMESTAMP: The start of the first day.
-- ends_at TIMESTAMP: The end of the last day, which is outside the window.
-- timezone VARCHAR: The time zone of every wall-clock time in the warehouse.
-- hours DOUBLE: The elapsed time of the window, allowing for clock changes.

select observed_from, as_of, observed_from as starts_at, as_of + 1 as ends_at, timezone, in_hours(window_end - window_start) as hours
from staging.period
