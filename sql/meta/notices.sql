-- Something that a person should know about tonight's data or results.
-- grain: code, subject, message
-- code VARCHAR: The kind of notice, for filtering.
-- severity VARCHAR: info, warning or error.
-- subject VARCHAR: The file, type, group or model that it is about.
-- message MESSAGE: What happened, and the remedy.

select code, severity, subject, message
from (
    from raw.notices
    union all by name from staging.identity_notices
    union all by name from staging.record_notices
    union all by name from staging.outage_notices
    union all by name from staging.usage_notices
    union all by name from staging.life_notices
)
left join raw.notice_codes on key = (message ->> 'key')
order by code, subject, message
