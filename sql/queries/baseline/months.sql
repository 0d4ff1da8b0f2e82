-- Each cell's failures and exposure at risk by month, its type's seasonal factor and the share of the month logged.

with cells as (
    select distinct site, asset_type from core.monthly_totals
),

logged_spans as (
    select
        site,
        asset_type,
        max(last_day + 1) filter (not is_at_end) as logged_from,
        min(first_day) filter (is_at_end) as logged_till
    from cells
    join meta.log_gaps on is_unlogged_at(log_gaps, site, asset_type)
    group by all
),

factors as (
    select asset_type, month_of_year, factor, factor_error from mart.seasonality where level = 'asset'
),

months as (
    select
        totals.* replace (exposure + coalesce(outage_risk * (service_hours - exposure), 0) as exposure),
        greatest(month, observed_from) as opens,
        least(last_day(month), as_of) + 1 as closes,
        greatest(least(closes, logged_till) - greatest(opens, logged_from), 0) / (closes - opens) as logged_share
    from core.monthly_totals as totals
    left join core.outage_risks using (asset_type)
    left join logged_spans as spans on spans.asset_type = totals.asset_type and spans.site is not distinct from totals.site
    cross join core.period
)

select
    division,
    site,
    months.asset_type,
    month,
    failures,
    exposure,
    coalesce(factor, 1) as factor,
    coalesce(factor_error, 0) as factor_error,
    logged_share,
    exposure * coalesce(factor, 1) * logged_share as seasonal_exposure
from months
left join factors on factors.asset_type = months.asset_type and month_of_year = month(month)
order by division, site, months.asset_type, month
