-- Each asset type's indicators beside those last published for $as_of.
-- No rows if either side is missing, since the difference would then be the other side's total.
with before as (
    select * from meta.previous_indicators where level = 'asset' and as_of = $as_of
),

latest as (
    select * from mart.group_indicators where level = 'asset'
)

select
    coalesce(latest.asset_type, before.asset_type) as asset_type,
    coalesce(latest.failures, 0) - coalesce(before.failures, 0) as added_failures,
    coalesce(latest.failures, 0) as failures,
    before.availability as earlier_availability,
    latest.availability
from latest
full join before using (group_id)
where exists (from before) and exists (from latest)
order by abs(added_failures) desc, 1
