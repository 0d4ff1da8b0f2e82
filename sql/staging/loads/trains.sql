-- The current train passages: for a site, train and entry, those of the latest export.
-- view

with listed as (
    select t.* replace (coalesce(s.name, t.site) as site), export_rank, exports.file
    from raw.trains as t
    join staging.exports using (load_id)
    left join staging.renames as s on s.field = 'site' and s.spelling = t.site
    anti join staging.replaced_spans as spans
        on spans.load_id = t.load_id and t.entered_at between spans.first_start and spans.last_start
    where t.entered_at::date between first_day and last_day
)

select * exclude (is_filtered, export_rank)
from listed
qualify export_rank = max(export_rank) over (partition by site, train, entered_at_utc)
