-- Something that a person should know about tonight's data or results.
-- grain: code, subject, message
-- code VARCHAR: The kind of notice, for filtering.
-- severity VARCHAR: info, warning or error.
-- subject VARCHAR: The file, type, group or model that it is about.
-- message VARCHAR: What happened, and the remedy.

select distinct *
from (
    from raw.notices
    union all by name from staging.identity_notices
    union all by name from staging.record_notices
    union all by name from staging.clock_notices
    union all by name from staging.life_notices
)
order by code, subject, message
