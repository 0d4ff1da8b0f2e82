-- The days that each kind of log plausibly covers. A handful of times beyond a long silence are mistyped years.
-- The smaller the log, the longer the silence must be, since a sparse log has long ones by chance.

with days as (
    -- Overlapping exports repeat a day's rows, so the fullest one counts.
    select kind, day, max(mentions) as mentions
    from staging.log_days
    where mentions > 0
    group by all
),

gaps as (
    select
        kind,
        lag(day) over in_order as day_before,
        day as day_after,
        day_after - day_before as silence,
        sum(mentions) over (partition by kind) as total,
        sum(mentions) over in_order - mentions as earlier,
        total - earlier as later,
        least(earlier, later) <= least(greatest(total / 200, if(total < 40, 2, 4)), 100, total / 3) as is_at_an_end
    from days
    window in_order as (partition by kind order by day)
),

cuts as (
    select gaps.*
    from gaps
    where silence is not null
    qualify
        is_at_an_end
        and silence > 3 * coalesce(max(silence) filter (not is_at_an_end) over (partition by kind), 0)
        and silence > case
            when later < earlier and day_after > (select max(loaded_at)::date + 1 from raw.loads) then 30
            when total >= 100 then 120
            when total >= 20 then 270
            else 1500
        end
),

bounds as (
    -- An old overhaul or a reading at commissioning is ordinary; only the failure and train logs are cut at the start.
    select
        kind,
        max(day_after) filter (earlier < later and kind in ('failures', 'trains')) as first_day,
        min(day_before) filter (later < earlier) as last_day
    from cuts
    group by kind
)

select
    kind,
    least(coalesce(first_day, date '0001-01-01'), settings.observed_from) as first_day,
    greatest(coalesce(last_day, date '9999-12-31'), settings.as_of) as last_day
from (select distinct kind from staging.log_days)
left join bounds using (kind)
cross join raw.settings
