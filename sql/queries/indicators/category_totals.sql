-- The sums for each place, category and responsible unit in each month. The month that holds $cut, a day, is in two
-- rows: before that day, and from it on. `net_outages` has the rows of indicators/net_outages.

with edges as (
    select unnest(generate_series(date_trunc('month', observed_from), last_day(as_of) + 1, interval 1 month))::date as day
    from core.period
    union
    select $cut::date
),

spans as (
    select
        date_trunc('month', day)::date as month,
        day < $cut::date as is_before_cut,
        date_diff('month', date '1970-01-01', day) as month_number,
        instant_of(day, timezone) as opens,
        instant_of(lead(day) over (order by day), timezone) as closes
    from edges, core.period
    qualify closes is not null
),

counts as (
    select
        division, site, asset_type, category, responsible,
        date_trunc('month', failed_at)::date as month,
        counted_on(failed_at, date_precision, failure_id, observed_from, as_of) < $cut::date as is_before_cut,
        count(*) as failures,
        count_if(outage = 'unknown') as unknown_outages,
        steady_sum(delay_hours) as delay_hours,
        sum(trains_delayed) as trains_delayed,
        count(*) filter (is_dangerous) as dangerous_failures
    from core.failures, core.period
    where in_window
    group by all
),

downtimes as (
    select
        division, site, asset_type, category, responsible, month, is_before_cut,
        sum(round(overlap(starts, ends, opens, closes) * weight)::bigint) as down
    from (select *, unnest(months_near(starts, ends)) as month_number from net_outages)
    join spans using (month_number)
    join core.failures using (failure_id)
    where least(ends, closes) > greatest(starts, opens) and weight > 0
    group by all
),

-- Types whose logs give no restoration times have no downtime.
timed as (
    select asset_type from core.group_totals join core.groups using (group_id) where level = 'asset' and downtime_hours is not null
)

select
    division, site, asset_type, category, responsible, month, is_before_cut,
    coalesce(sum(failures), 0)::bigint as failures,
    if(asset_type in (from timed), in_hours(coalesce(sum(down), 0)), null) as downtime_hours,
    coalesce(sum(unknown_outages), 0)::bigint as unknown_outages,
    max(delay_hours) as delay_hours,
    sum(trains_delayed)::bigint as trains_delayed,
    coalesce(sum(dangerous_failures), 0)::bigint as dangerous_failures
from (from counts union all by name from downtimes)
group by division, site, asset_type, category, responsible, month, is_before_cut
order by all
