-- A load with its rank among the exports of its kind: by the newest time in the file, then by load order.
-- grain: load_id

with spans as (
    select load_id, min(first_start) as first_start, max(last_start) as last_start, max(newest) as newest
    from staging.log_days
    join staging.valid_date_ranges using (load_id)
    where day between first_day and last_day
    group by load_id

    union all

    select load_id, null, null, max(greatest(in_service_at, retired_at))
    from raw.assets
    group by load_id
),

loads as (
    select
        loads.*,
        first_start,
        last_start,
        -- A register saved again under its name is the later one, even where the edit removed its newest date.
        if(
            kind = 'assets',
            max(newest) over (partition by kind, file order by file_id),
            max(newest) over (partition by kind, file_id)
        ) as newest_at
    from raw.loads
    left join spans using (load_id)
    where status = 'loaded'
)

select
    loads.*,
    dense_rank() over (partition by kind order by newest_at nulls first, file_id) as export_rank,
    first_day,
    last_day,
    exists (
        from raw.filter_years join staging.log_days on year(day) = year
        where filter_years.source = loads.source and log_days.load_id = loads.load_id
    ) as is_filtered_by_date
from loads
join staging.valid_date_ranges using (load_id)
