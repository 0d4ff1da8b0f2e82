-- The lives of the group $group_id, for estimating the restored age.

select entry_age, age, coalesce(age_upper, 'nan') as age_upper, "count"::double as "count", failed,
    started_by = 'overhaul' as follows_overhaul
from core.lifetimes
where group_id = $group_id
order by asset_id, life_number
