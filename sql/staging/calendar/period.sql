-- The observation window. Its ends are NULL where neither the project file nor a failure log gives them.
-- grain: ()

with days as (
    select
        settings.* exclude (observed_from, as_of),
        coalesce(settings.as_of, if(last_day is null, null, greatest(last_day, settings.observed_from))) as as_of,
        coalesce(settings.observed_from, first_day) as opening_day
    from raw.settings, staging.failure_log_extent
)

select
    * exclude (opening_day),
    if(opening_day is null or as_of is null, null, least(opening_day, as_of + 1)) as observed_from,
    instant_of(observed_from, timezone) as window_start,
    if(window_start is null, null, instant_of(as_of + 1, timezone)) as window_end
from days
