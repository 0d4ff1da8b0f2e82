-- The groups whose log has fallen silent before the as-of date.
select group_id
from core.groups
semi join staging.silences on is_at_end and (scope = 'log' or (scope = 'asset type' and place = asset_type))
