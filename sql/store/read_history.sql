-- The store keeps every as-of date. The warehouse gets the newest hundred, and the last of each month before them.
with dates as (
    select as_of
    from (select distinct as_of from history)
    qualify row_number() over (order by as_of desc) <= 100
        or as_of = max(as_of) over (partition by date_trunc('month', as_of))
)

select * from history semi join dates using (as_of) order by as_of, group_id
