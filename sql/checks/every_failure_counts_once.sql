-- A type's count of failures must be the same in the records, the months and the lives.

with by_record as (select asset_type, count(*) as n from core.failures where in_window group by all),

by_month as (select asset_type, sum(failures) as n from mart.monthly_indicators group by all),

by_life as (
    select asset_type, count(*) as n
    from (
        select group_id from core.lifetimes where failed and failure_id is not null
        union all
        select group_id from core.unfitted_lives where failed and failure_id is not null
    )
    join core.groups using (group_id)
    where level = 'asset'
    group by all
)

select asset_type, by_record.n, by_month.n, by_life.n
from by_record
full join by_month using (asset_type)
full join by_life using (asset_type)
where coalesce(by_record.n, 0) <> coalesce(by_month.n, 0) or coalesce(by_record.n, 0) <> coalesce(by_life.n, 0)
