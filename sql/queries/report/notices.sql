-- The most severe first, and within a severity one notice of each code before the second of any.
select code, severity, subject, message, encoded
from meta.notices
left join meta.messages using (message)
order by
    list_position(['error', 'warning', 'info'], severity),
    row_number() over (partition by code, severity order by subject, message),
    code
