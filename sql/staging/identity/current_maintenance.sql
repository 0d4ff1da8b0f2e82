-- A current maintenance row. For an asset, part and start time, the latest export wins.
-- grain: load_id, sheet, source_row

with listed as (
    select
        m.* replace (
            coalesce(a.name, m.asset) as asset,
            coalesce(u.name, m.subsystem) as subsystem,
            coalesce(c.name, m.component) as component
        ),
        export_rank
    from raw.maintenance as m
    join staging.exports using (load_id)
    left join staging.merged_names as a on a.field = 'asset' and a.spelling = m.asset
    left join staging.merged_names as u on u.field = 'subsystem' and u.spelling = m.subsystem
    left join staging.merged_names as c on c.field = 'component' and c.spelling = m.component
    anti join staging.replaced_periods as spans
        on spans.load_id = m.load_id and m.done_at between spans.first_start and spans.last_start
    where m.done_at::date <= last_day
)

select * exclude (is_filtered, export_rank)
from listed
qualify export_rank = max(export_rank) over (partition by asset, subsystem, component, done_at_utc) and not is_filtered
