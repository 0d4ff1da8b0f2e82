-- Something that a person should know about tonight's data or results.
-- grain: code, subject, message
-- code VARCHAR: The kind of notice, for filtering.
-- severity VARCHAR: info, warning or error.
-- subject VARCHAR: The file, type, group or model that it is about.
-- message MESSAGE: What happened, and the remedy.

-- TRANSITION: the sources give only subject and message, and the registry gives the rest.
select distinct coalesce(codes.code, found.code) as code, coalesce(codes.severity, found.severity) as severity, subject, message
from (
    from raw.notices
    union all by name from staging.identity_notices
    union all by name from staging.record_notices
    union all by name from staging.usage_notices
    union all by name from staging.life_notices
    union all by name (select null::varchar as code, null::varchar as severity limit 0)
) as found
left join raw.notice_codes as codes on codes.key = regexp_extract(message, '^\{"key": ?"([^"]+)', 1)
order by code, subject, message
