-- Ranges of instants with about $size current failures each, and how many failures come before each range.

with days as (
    select min(failed_at_utc) as first, max(failed_at_utc) as last, count(*) as failures
    from staging.current_failures
    group by failed_at_utc::date
)

select epoch_us(min(first)) as first, epoch_us(max(last)) as last, min(earlier) as earlier
from (select *, sum(failures) over (order by first) - failures as earlier from days)
group by earlier // $size
order by first
