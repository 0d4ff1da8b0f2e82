-- Each cell's exposure at risk in 365 days, at the size that it had at the end of $day: the assets then in service, each
-- at its mean use over the year before, less the share of time that the cell was down from $since.

with period as (
    select
        instant_of(($day::date + 1)::timestamp, timezone) as closes,
        instant_of(($day::date - 364)::timestamp, timezone) as opens
    from core.period
),

asset_use as (
    select
        asset_id,
        365 * steady_sum(use_per_day * in_days(overlap(starts, ends, opens, closes)))
            / in_days(sum(overlap(starts, ends, opens, closes))) as yearly_use
    from (
        select asset_id, use_per_day, epoch_us(starts_at_utc) as starts, epoch_us(ends_at_utc) as ends from core.exposure_intervals
    ), period
    where starts < closes and ends > opens
    group by asset_id, closes
    having max(ends) >= closes
),

sizes as (
    select
        if(site is null, division, null) as division,
        site,
        asset_type,
        steady_sum(quantity * yearly_use) as yearly_use
    from core.assets
    join asset_use using (asset_id)
    group by 1, 2, 3
),

uptime as (
    select
        if(site is null, division, null) as division,
        site,
        asset_type,
        nullif(ratio(steady_sum(exposure + outage_risk * (service_hours - exposure)), steady_sum(service_hours)), 0) as share_up
    from core.monthly_totals
    join core.outage_risks using (asset_type)
    where month between $since and $day
    group by 1, 2, 3
)

select sizes.division, sizes.site, sizes.asset_type, yearly_use * coalesce(share_up, 1) as yearly_exposure
from sizes
left join uptime
    on uptime.asset_type = sizes.asset_type
    and uptime.site is not distinct from sizes.site
    and uptime.division is not distinct from sizes.division
