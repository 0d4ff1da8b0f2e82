-- The repeat window of each asset type with failures, as a row of meta.decisions.
-- grain: subject

select
    asset_type as subject,
    'repeat_window_hours' as setting,
    format('{:g}', coalesce(hours, 0)) as value,
    case when repeat_window_hours is not null then 'stated' when hours is null then 'default' else 'detected' end as origin,
    case
        when hours is null and repeat_window_hours is distinct from 0
            and (types.date_precision = 'month' or repeat_window_hours > 0) then message('dates_hide_follow_ups', null)
        when repeat_window_hours is not null then message('stated_in_project', null)
        when hours is null then message('no_excess_of_short_gaps', null)
        else message('excess_of_short_gaps', {n: n_short, expected: n_expected, hours: hours})
    end as evidence
from staging.type_precisions as types
left join staging.repeat_windows using (type_group_id)
cross join raw.settings
