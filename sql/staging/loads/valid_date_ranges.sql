-- The dates that are accepted from a load. A few times beyond a long gap at either end of its kind of log are mistyped years.
-- The smaller the log, the longer the gap must be, since a sparse log has long gaps by chance.
-- grain: load_id

with days as (
    -- Overlapping exports repeat a day's rows, so the fullest one counts.
    select kind, day, max(n_times) as n_times
    from staging.log_days
    group by all
),

gaps as (
    select
        kind,
        lag(day) over in_order as day_before,
        day as day_after,
        day_after - day_before as gap_days,
        sum(n_times) over (partition by kind) as total,
        count(*) over (partition by kind) as n_days,
        sum(n_times) over in_order - n_times as earlier,
        total - earlier as later,
        least(earlier, later) <= least(greatest(total / 200, if(total < 40, 2, 4)), 100, total / 3) as is_near_an_end
    from days
    window in_order as (partition by kind order by day)
),

outlying_gaps as (
    select gaps.*, coalesce(max(gap_days) filter (not is_near_an_end) over (partition by kind), 0) as longest_inner_gap
    from gaps
    where gap_days is not null
    qualify
        is_near_an_end
        and gap_days > 3 * longest_inner_gap
        and gap_days > case
            when later < earlier and day_after > (select max(loaded_at)::date + 1 from raw.loads) then 30
            when kind in (select kind from raw.loads where date_outliers) then 30
            when total >= 100 then 120
            when total >= 20 or (n_days >= 10 and gap_days > 10 * longest_inner_gap) then 270
            else 1500
        end
),

bounds as (
    -- An old overhaul or a reading at commissioning is ordinary; only the failure and train logs are cut at the start.
    select
        kind,
        max(day_after) filter (earlier < later and kind in ('failures', 'trains')) as first_day,
        min(day_before) filter (later < earlier) as last_day
    from outlying_gaps
    group by kind
)

select
    load_id,
    least(coalesce(first_day, date '0001-01-01'), settings.observed_from) as first_day,
    greatest(coalesce(last_day, date '9999-12-31'), settings.as_of) as last_day
from raw.loads
left join bounds on bounds.kind = loads.kind and date_outliers is not false
cross join raw.settings
