-- An asset type on a calendar clock, and how far its downtime is time at risk. An asset that is down cannot fail, but
-- some logs go on recording its alarms or other faults.
-- grain: asset_type
-- sums: ()
-- check: outage_risk between 0 and 1
-- shared: asset_type
-- type_group_id BIGINT: The group of the asset type.
-- outage_risk DOUBLE: The rate of records that begin while an asset is down, over the rate while it is up; at most 1.

with records as (
    select asset_id, sum(n_records) as n_records, sum(n_records - n_follow_ups - 1) as n_while_down
    from core.incidents
    where in_window
    group by all
),

types as (
    select
        asset_type,
        type_group_id,
        ratio(sum(n_while_down), steady_sum(service_hours - exposure)) as rate_while_down,
        ratio(sum(n_records - n_while_down), steady_sum(exposure)) as rate_while_up
    from core.asset_totals
    join (select asset_id, type_group_id from staging.service_periods where is_calendar) using (asset_id)
    left join records using (asset_id)
    group by all
)

select asset_type, type_group_id, least(greatest(ratio(rate_while_down, rate_while_up), 0), 1) as outage_risk from types
