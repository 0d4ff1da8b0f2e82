-- Each train's time in its section, and the time since the train before it.

with trains as (
    select
        site,
        epoch_us(entered_at_utc) as enters,
        epoch_us(left_at_utc) as leaves,
        coalesce(entered_at < ends_at, true) as is_by_as_of
    from core.trains, core.period
    -- A sample of traffic taken after the as-of date is better than none.
    qualify is_by_as_of or count_if(is_by_as_of) over (partition by site) < 2
),

spaced as (
    select *, in_hours(enters - lag(enters) over (partition by site order by enters, leaves)) as gap from trains
)

select
    site,
    in_hours(leaves - enters) as pass_hours,
    -- A log may be samples of days or weeks. A gap far longer than a night or a weekend is missing data.
    if(gap > greatest(72, 20 * median(nullif(gap, 0)) over (partition by site)), null, gap) as headway_hours,
    row_number() over (partition by site order by enters desc, leaves desc) as recency
from spaced
