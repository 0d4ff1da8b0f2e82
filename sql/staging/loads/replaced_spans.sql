-- For each load, the spans that a later export of its source replaces.

select earlier.load_id, later.first_start, later.last_start
from staging.exports as earlier
join staging.exports as later
    on later.kind = earlier.kind
    and later.source is not distinct from earlier.source
    and later.export_rank > earlier.export_rank
    and later.first_start <= earlier.last_start
    and later.last_start >= earlier.first_start
where later.replaces_period
