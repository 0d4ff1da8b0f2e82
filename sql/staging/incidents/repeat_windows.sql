-- An asset type in which a report within `repeat_window` of a part's stop is a follow-up. Dates differ by whole days,
-- so there the window ends halfway to the next day. Months tell no follow-ups.
-- grain: type_group_id

with chosen as (
    select type_group_id, date_precision, coalesce(repeat_window_hours, detected.hours) as hours, n_short, n_expected
    from staging.type_precisions
    left join staging.detected_windows as detected using (type_group_id)
    cross join raw.settings
)

select *, round(3.6e9 * if(date_precision = 'day', floor(hours / 24) * 24 + 12, hours))::bigint as repeat_window
from chosen
where case date_precision when 'time' then hours > 0 when 'day' then hours >= 12 end
