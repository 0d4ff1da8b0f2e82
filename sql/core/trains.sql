-- The current record of a train's passage through a site.
-- grain: load_id, source_sheet, source_row
-- shared: site
-- train VARCHAR: The train's number.
-- entered_at TIMESTAMP: When it entered.
-- left_at TIMESTAMP: When it left.
-- entered_at_utc TIMESTAMP: entered_at in UTC, for true durations.
-- left_at_utc TIMESTAMP: left_at in UTC.
-- shared: load_id, source_file, source_sheet, source_row

select *, file as source_file, sheet as source_sheet
from staging.trains
order by site, entered_at_utc, train
