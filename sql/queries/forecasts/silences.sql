-- The groups whose log ends long before the as-of date.
select group_id
from core.groups
semi join meta.log_gaps on is_at_end and not has_filtered_rows and (scope = 'log' or (scope = 'asset_type' and name = asset_type))
