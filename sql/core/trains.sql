-- The current record of a train's passage through a site.
-- grain: load_id, source_sheet, source_row
-- sums: ()
-- shared: site
-- train VARCHAR: The train's number.
-- entered_at TIMESTAMP: When it entered.
-- left_at TIMESTAMP: When it left.
-- entered_at_utc TIMESTAMP: entered_at in UTC, for true durations.
-- left_at_utc TIMESTAMP: left_at in UTC.
-- shared: load_id, source_file, source_sheet, source_row

-- For a site, train and entry time, the rows of the latest export.
with listed as (
    select t.* replace (coalesce(s.name, t.site) as site), export_rank, exports.file
    from raw.trains as t
    join staging.exports using (load_id)
    left join staging.merged_names as s on s.field = 'site' and s.spelling = t.site
    anti join staging.replaced_periods as spans
        on spans.load_id = t.load_id and t.entered_at between spans.first_start and spans.last_start
    where t.entered_at::date between first_day and last_day
)

select *, file as source_file, sheet as source_sheet
from listed
qualify export_rank = max(export_rank) over (partition by site, train, entered_at_utc)
order by site, entered_at_utc, train
