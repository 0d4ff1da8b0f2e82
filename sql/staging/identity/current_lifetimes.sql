-- A row of the newest version of a file of lifetimes.
-- grain: load_id, sheet, source_row

with newest as (
    from raw.loads
    where status in ('loaded', 'duplicate')
    qualify file_id = max(file_id) over (partition by file)
)

select
    l.* exclude (is_filtered) replace (
        coalesce(t.name, l.asset_type, 'unspecified') as asset_type,
        coalesce(u.name, l.subsystem) as subsystem,
        coalesce(c.name, l.component) as component,
        coalesce(m.name, l.cause) as cause,
        coalesce(l.entry_age, 0) as entry_age,
        if(l.failed and l.age_upper > l.age, l.age_upper, null) as age_upper
    ),
    coalesce(newest.unit, 'hours') as unit,
    newest.file
from raw.lifetimes as l
join newest using (load_id)
left join staging.merged_names as t on t.field = 'asset_type' and t.spelling = l.asset_type
left join staging.merged_names as u on u.field = 'subsystem' and u.spelling = l.subsystem
left join staging.merged_names as c on c.field = 'component' and c.spelling = l.component
left join staging.merged_names as m on m.field = 'cause' and m.spelling = l.cause
where l."count" > 0
