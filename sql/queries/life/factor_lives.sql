-- One group's lives with their assets' value of one factor. Assets are numbered in a fixed shuffle.
select dense_rank() over (order by md5(asset)) - 1 as asset, value as name, age, failed, entry_age
from core.lifetimes
join factor_values using (asset_id)
where group_id = $group_id
order by all
