-- A row of a file of lifetimes, as a life of its group. An interval-censored life is exposed to the interval's midpoint.
-- grain: group_id, life_number

select
    group_id,
    row_number() over (partition by group_id order by file, sheet, source_row, load_id)::integer as life_number,
    entry_age,
    age,
    age_upper,
    failed,
    if(failed, cause, null) as cause,
    "count",
    "count" * greatest((age + coalesce(age_upper, age)) / 2 - entry_age, 0) as exposure,
    'stated' as started_by,
    'stated' as ended_by,
    file as source_file,
    sheet as source_sheet,
    source_row,
    case
        when stated.unit <> groups.unit then 'other_unit'
        when coalesce(age_upper, age) <= entry_age then 'zero_length'
    end as why
from staging.current_lifetimes as stated
join staging.parts
    on parts.asset_type = stated.asset_type
    and parts.named_subsystem is not distinct from stated.subsystem
    and parts.component is not distinct from stated.component
join staging.groups using (group_id)
