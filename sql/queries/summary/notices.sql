-- The most serious first, and each kind once before any is repeated. Refusals are told apart from these.
select code, severity, subject, message
from meta.notices
where code != 'file_refused'
order by
    list_position(['error', 'warning', 'info'], severity),
    row_number() over (partition by code order by subject, message),
    code
