-- The current version of a failure.
-- grain: load_id, sheet, source_row

select v.* exclude (is_filtered)
from staging.failure_versions as v
anti join staging.superseded_failures as o
    on o.load_id = v.load_id and o.source_row = v.source_row and o.sheet is not distinct from v.sheet
where not is_filtered
