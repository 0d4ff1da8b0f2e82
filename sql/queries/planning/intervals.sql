-- Each site's latest $most intervals of each of the four kinds, in hours. An open (censored) outage is negative.

with latest as (
    select
        site,
        list_sort(max(epoch_us(failed_at_utc), $most::integer + 1)) as starts,
        arg_max(if(outage = 'open', -1, 1) * in_hours(epoch_us(outage_ends_utc) - epoch_us(failed_at_utc)), failure_id, $most::integer)
            filter (outage in ('closed', 'open')) as signed_outages
    from core.failures
    where in_window and site is not null
    group by site
)

select site, 'between_trains' as interval_name, list(headway_hours order by recency) filter (headway_hours is not null) as hours
from passages
where recency <= $most
group by site
union all
select site, 'passing', list(pass_hours order by recency) from passages where recency <= $most group by site
union all
select site, 'between_failures', list_transform(starts[2:], lambda start, place: in_hours(start - starts[place])) from latest
union all
select site, 'restoration', signed_outages from latest
