-- The year's failures in the place of each plan breach. Run it in a session that sees only those that the plan counts.
-- A site counts in the division and region that the plan gives it, whatever its records say.

with shares as (
    select distinct alert_key, year, plan.site, plan.asset_type, if(plan.site is null, plan.division, null) as division
    from mart.alerts, mart.plan_progress as plan
    where kind = 'plan_breach' and is_current_year and scope = 'share' and case subject_kind
        when 'whole' then true
        when 'site' then plan.site = alerts.site
        when 'asset_type' then plan.asset_type = alerts.asset_type
        else plan.region is not distinct from alerts.region
            and (subject_kind in ('region', 'no_region') or plan.division is not distinct from alerts.division)
    end
)

select alert_key, failure_id, asset, failures.site, failures.division
from core.failures
join shares
    on shares.year = year(failed_at)
    and shares.asset_type = failures.asset_type
    and shares.site is not distinct from failures.site
    and shares.division is not distinct from if(failures.site is null, failures.division, null)
where in_window
order by alert_key, failure_id
