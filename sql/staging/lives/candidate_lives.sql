-- An event with the operating interval that it ends. The interval starts when the earlier outages and renewals end.
-- On a usage clock it starts at the previous event, so that use recorded during an outage is not lost.
-- `exclusion` is why it may not be fitted. Ages are by the logged dates; staging.lives allows for their precision.
-- No new failure can be seen in the repeat window after a stop, so `blind_age` left-truncates the life.
-- grain: group_number, asset_id, life_number
-- batches: groups

with measured as (
    select
        events.*,
        service_periods.* exclude (asset_id),
        case
            when resumes is null then ticks_at_entry
            when is_calendar then ticks_since + (resumes - since)
            else ticks_before
        end as ticks_at_start,
        greatest(ticks - greatest(ticks_at_start, ticks_since), 0) as worked,
        restored + repeat_window - resumes as blind,
        greatest(starts, restored, since) as down_from,
        greatest(starts, resumes, since) as idle_from,
        least(ends, till) as stopped_till
    from staging.events
    join staging.service_periods using (asset_id)
    left join (select type_group_id, repeat_window from staging.repeat_windows) using (type_group_id)
    where ends >= since
)

select
    group_number,
    asset_id,
    life_number::integer as life_number,
    kind = 0 and starts >= since as failed,
    failed and is_follow_up is null as is_incident,
    failure_id,
    kind,
    kind_before,
    case
        when resumes is null then entered_at
        when resumes = ends_before then ends_at_before
        else wall_clock_of(resumes, (select timezone from raw.settings))
    end as started_at,
    starts_at as ended_at,
    greatest(ticks_since - ticks_at_start, 0) / ticks_per_unit as entry_age,
    (ticks - ticks_at_start) / ticks_per_unit as age,
    worked / ticks_per_unit as exposure,
    greatest(ticks_at_start - ticks_since, 0) / ticks_per_unit as start_clock,
    if(blind > 0 and starts > resumes, age * least(blind / (starts - resumes), 1), 0) as blind_age,
    date_precision,
    shift / ticks_per_unit as shift,
    spread / ticks_per_unit as spread,
    shift_before / ticks_per_unit as shift_before,
    spread_before / ticks_per_unit as spread_before,
    case
        when is_pooled then 'pooled'
        when is_follow_up then 'follow_up'
        -- A date without a time is within an outage only if that lasts through its day or month.
        when not is_follow_up or coalesce(period_ends - 1, starts) < resumes then 'during_outage'
        when worked = 0 and not (kind = 0 and coalesce(spread, 0) > 0) then 'zero_length'
        when starts - resumes <= blind then 'repeat_window'
        when ticks_at_start is null then 'unknown_start'
        when resumes is null and service_start < since then 'before_log'
    end::enum('pooled', 'follow_up', 'during_outage', 'zero_length', 'repeat_window', 'unknown_start', 'before_log') as exclusion,
    stopped_till,
    if(kind = 0, greatest(stopped_till - down_from, 0), 0) as down,
    greatest(stopped_till - idle_from, 0) as idle
from measured
