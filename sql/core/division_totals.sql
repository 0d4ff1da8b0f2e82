-- A group's sums over the whole window, on the assets of one division. Files of lifetimes name no division, and are left out.
-- grain: region, division, group_id
-- sums: failures, incidents, exposure, service_hours, downtime_hours within group_id
-- shared: region, division, group_id, failures, incidents, exposure, service_hours
-- downtime_hours DOUBLE: Hours out of service in the outages of known length; NULL where the type's log gives no lengths.

select sums.* replace (if(asset_type in (from staging.types_with_downtime), downtime_hours, null) as downtime_hours)
from staging.division_sums as sums
join staging.groups using (group_id)
order by region, division, group_id
