-- The causes that the logs and the files of lifetimes name, numbered from 1.
select cause, row_number() over (order by cause)::integer as cause_number
from (select cause from core.failures where in_window union select cause from core.lifetimes where failed)
where cause is not null
