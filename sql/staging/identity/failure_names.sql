-- The columns of the failure log that hold names.
-- view

select failed_at, asset, asset_type, subsystem, component, site, division, cause, symptom, category, responsible
from raw.failures
where not is_filtered
