-- Each event with the span of work that it ends. The span starts where the outages and renewals before it end; on a
-- usage clock it starts at their first reading, since a stopped asset does not run and none of its use may be lost.
-- batches: groups

with measured as (
    select
        events.*,
        services.* exclude (asset_id),
        case
            when resumes is null then reading_at_entry
            when is_calendar then reading_since + (resumes - since)
            else reading_before
        end as reading_at_start,
        greatest(reading - greatest(reading_at_start, reading_since), 0) as worked,
        greatest(starts, restored, since) as down_from,
        greatest(starts, resumes, since) as idle_from,
        least(ends, till) as stopped_till
    from staging.events
    join staging.services using (asset_id)
    where ends >= since
)

select
    group_number,
    asset_id,
    life_number::integer as life_number,
    kind = 0 and starts >= since as failed,
    failure_id,
    kind,
    kind_before,
    case
        when resumes is null then entered_at
        when resumes = ends_before then ends_at_before
        else wall_clock_of(resumes, (select timezone from raw.settings))
    end as started_at,
    starts_at as ended_at,
    greatest(reading_since - reading_at_start, 0) / ticks as entry_age,
    (reading - reading_at_start) / ticks as age,
    worked / ticks as exposure,
    greatest(reading_at_start - reading_since, 0) / ticks as start_clock,
    case
        when is_pooled then 'pooled'
        when starts < resumes then 'during_outage'
        when worked = 0 then 'zero_length'
        when reading_at_start is null then 'unknown_start'
        when resumes is null and enters < since then 'before_log'
    end::enum('pooled', 'during_outage', 'zero_length', 'unknown_start', 'before_log') as doubt,
    stopped_till,
    if(kind = 0, greatest(stopped_till - down_from, 0), 0) as down,
    greatest(stopped_till - idle_from, 0) as idle
from measured
