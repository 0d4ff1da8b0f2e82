-- An asset type with failures, and how most of them are dated. In a tie, the coarser way.
-- grain: asset_type

select asset_type, type_group_id, date_precision, count(*) as n_failures
from staging.failures
join staging.parts using (part_id)
group by asset_type, type_group_id, date_precision
qualify row_number() over (partition by asset_type order by n_failures desc, date_precision desc) = 1
