-- The last day on which these results hold if nothing else changes; NULL if the passing of time cannot alter them.
-- Results with a part missing hold for no day, so that every run tries again and tells of the fault.
select min(day) as day
from (
    select due_on as day from mart.export_arrivals where not is_overdue
    union all
    select date '1970-01-01' from meta.notices where code in ('analysis_failed', 'document_failed')
)
