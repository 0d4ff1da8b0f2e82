-- A current failure with its part, its outage and its asset's clock. Text columns are left out to keep the sorts small.
-- `row_id` is its row in staging.current_failures.
-- grain: row_id
-- batches: days

with classified as (
    select
        outages.* exclude (conflict) replace (starts + coalesce(delay, 0) as starts, ends + coalesce(delay, 0) as ends),
        parts.part_id,
        hash(coalesce(f.record_id, f.source_row::varchar)) as tie_break,
        f.failed_at,
        if(f.load_id in (from staging.dated_loads), f.date_precision, 'time')::date_precision as date_precision,
        f.trains_delayed,
        f.delay_hours,
        f.is_dangerous,
        f.repair_cost,
        exports.has_restoration,
        coalesce(starts >= window_start and starts < window_end, false) as in_window,
        case
            when delay is not null then wall_clock_of(ends + delay, timezone)
            when ends = starts then failed_at
            when ends = epoch_us(restored_at_utc) then restored_at
            else wall_clock_of(ends, timezone)
        end as ends_at
    from staging.current_failures as f
    join staging.outages on row_id = f.rowid
    left join staging.outage_queues using (row_id)
    join staging.exports using (load_id)
    join staging.assets using (asset_id)
    join staging.parts
        on parts.asset_type = assets.asset_type
        and parts.named_subsystem is not distinct from f.subsystem
        and parts.component is not distinct from f.component
    cross join (select window_start, window_end, timezone from staging.period)
    where starts between $first and $last
),

with_clock as (
    select classified.*, ticks_at(segment, classified.starts) as ticks
    from classified
    asof left join (from staging.clock_segments where starts <= $last and ends > $first) as segment
        on segment.asset_id = classified.asset_id and classified.starts >= segment.starts
)

select
    ($earlier + row_number() over (order by starts, asset_id, part_id, ends, tie_break))::integer as failure_id,
    * exclude (tie_break)
from with_clock
