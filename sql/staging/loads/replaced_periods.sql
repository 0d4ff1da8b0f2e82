-- A period of a load that a later export of its source replaces, under replaces_period.
-- grain: load_id, later_load_id

select earlier.load_id, later.load_id as later_load_id, later.first_start, later.last_start
from staging.exports as earlier
join staging.exports as later
    on later.kind = earlier.kind
    and later.source is not distinct from earlier.source
    and later.export_rank > earlier.export_rank
    and later.first_start <= earlier.last_start
    and later.last_start >= earlier.first_start
where later.replaces_period
