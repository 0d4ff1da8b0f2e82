-- What staging decided about a load, or about all the loads of a kind. Ingest lists a source's stated keys.
-- grain: load_id, subject, setting, value

select load_id, null::varchar as subject, 'ids_are_row_numbers' as setting, is_found::varchar as value,
    if(is_found, 'detected', 'default') as origin, message(if(is_found, 'ids_found.reused', 'ids_found'), null) as evidence
from (select *, load_id in (from staging.row_numbered_loads) as is_found from staging.exports)
where ids_are_row_numbers is null and 'record_id' in picked

union all

select null, field, 'merge_spellings', 'true', 'detected',
    message('spellings_found', {pairs: first_names(format('"{}" = "{}"', spelling, name))})
from staging.merged_names
group by field

union all

select load_id, null, 'date_outliers', 'true', 'detected', message('outliers_found', {days: first_names(day::varchar)})
from staging.log_days
join staging.exports using (load_id)
where date_outliers is null and day not between first_day and last_day
group by load_id

union all

select load_id, null, 'period', period_name(days), if(bool_or(is_period_evident), 'detected', 'default'),
    message(if(bool_or(is_period_evident), 'period_found', 'period_found.lone'), {n: count(*)})
from staging.amounts
semi join (from staging.exports where period is null) using (load_id)
group by load_id, days

union all

select load_id, null, 'partial_months', is_partial::varchar, if(is_partial, 'detected', 'default'),
    message(if(is_partial, 'last_period', 'last_period.whole'), null)
from staging.amount_intervals
semi join (from staging.exports where partial_months is null) using (load_id)
where is_partial is not null
group by load_id, is_partial

union all

select null, asset_type, 'correct_meters', 'true', 'detected', message('meters_corrected', {n: count(*), assets: first_names(asset)})
from (
    select asset_id from staging.meter_outliers
    union all
    select asset_id from staging.meter_intervals where is_jump
)
join staging.assets using (asset_id)
group by asset_type
