-- The lives of `groups` (group_id, group_index), which lie between $first and $last, with their times as days from the
-- start of the window. A stated life has no dates, and an interval-censored one ends at the midpoint.

select
    group_index as "group",
    coalesce(asset_index, 0) as asset,
    if(asset_id is null, -1, greatest(epoch_us(started_at) - epoch_us($opens::timestamp), 0) / 8.64e10) as "start",
    if(asset_id is null, -1, (epoch_us(ended_at) - epoch_us($opens::timestamp)) / 8.64e10) as "end",
    life_number,
    entry_age,
    (age + coalesce(age_upper, age)) / 2 as age,
    entry_age - coalesce(start_clock, 0) as age_less_clock,
    "count"::double as "count",
    failed,
    ended_by in ('replacement', 'overhaul') as is_planned
from core.lifetimes
join groups using (group_id)
left join assets using (asset_id)
where group_id between $first and $last
