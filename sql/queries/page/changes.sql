-- Each asset type tonight, beside what was published for an earlier as-of date or earlier for the same one.
-- Where either side is unknown there are no rows, since the difference would be the other side whole.
with before as (
    select * from meta.previous_indicators where level = 'asset' and as_of = $as_of
),

tonight as (
    select * from mart.group_indicators where level = 'asset'
)

select
    coalesce(tonight.asset_type, before.asset_type) as asset_type,
    coalesce(tonight.failures, 0) - coalesce(before.failures, 0) as added_failures,
    coalesce(tonight.failures, 0) as failures,
    before.availability as earlier_availability,
    tonight.availability
from tonight
full join before using (group_id)
where exists (from before) and exists (from tonight)
order by abs(added_failures) desc, 1
