-- A cell is the assets of one type at one site, or in one division if they have no site. Gives each cell's failure totals
-- in the window, and its time in service. The history for targets starts on $since.
-- `site_service` has the rows of planning/site_service.

with period as (
    select
        timezone,
        instant_of(starts_at, timezone) as opens,
        instant_of(ends_at, timezone) as closes,
        greatest(instant_of($since::timestamp, timezone), opens) as history_opens
    from core.period
    -- A register alone does not show that nothing failed.
    where hours > 0 and exists (from meta.files where kind = 'failures' and status = 'loaded')
),

in_service as (
    select
        assets.*,
        greatest(instant_of(observed_from, timezone), site_since) as since,
        instant_of(observed_to, timezone) as till
    from core.assets
    left join site_service using (site)
    cross join period
    where observed_from is not null
),

home_exposure as (
    select
        if(site is null, division, null) as siteless_division,
        site,
        asset_type,
        min(division) as division,
        if(site is not null or min(region) = max(region), min(region), null) as region,
        sum(quantity) filter (is_active) as devices,
        bool_or(clock = 'usage') as is_metered,
        min(since) as since,
        max(till) as till
    from in_service
    group by siteless_division, site, asset_type
),

filled_counts as (
    select source_file, count(trains_delayed) as trains, count(delay_hours) as hours, count(is_dangerous) as danger
    from warehouse.core.failures  -- also those that the plan does not count
    group by all
),

file_columns as (
    select file as source_file, min(source) as source, flatten(list(string_split(columns_read, ', '))) as picked
    from meta.files
    where kind = 'failures' and status = 'loaded'
    group by all
),

-- An empty cell means no delay, or no danger, only in a file that has the column, of a source that ever fills it.
recorded_columns as (
    select
        source_file,
        hours > 0 or (list_has_any(picked, ['delay_hours', 'delay_minutes']) and max(hours) over peers > 0) as records_hours,
        records_hours or trains > 0 or ('trains_delayed' in picked and max(trains) over peers > 0) as records_delays,
        danger > 0 or ('is_dangerous' in picked and max(danger) over peers > 0) as records_danger
    from filled_counts
    join file_columns using (source_file)
    window peers as (partition by source)
),

failure_totals as (
    select
        if(f.site is null, f.division, null) as siteless_division,
        f.site,
        f.asset_type,
        min(f.division) as division,
        if(f.site is not null or min(f.region) = max(f.region), min(f.region), null) as region,
        bool_or(f.site is distinct from assets.site or (f.site is null and f.division is distinct from assets.division)) as has_visitors,
        count(*) as failures,
        count_if(epoch_us(failed_at_utc) >= history_opens) as past_failures,
        count_if(stops_asset) as stops,
        count_if(outage = 'closed') as restorations,
        steady_sum(if(outage = 'closed', downtime_hours, 0)) as restore_sum,
        steady_sum(if(outage = 'closed', downtime_hours * downtime_hours, 0)) as restore_squares,
        count_if(outage = 'open') as open_outages,
        steady_sum(if(outage = 'open', in_hours(epoch_us(outage_ends_utc) - epoch_us(failed_at_utc)), 0)) as open_hours,
        steady_sum(if(outage = 'open', in_hours(epoch_us(outage_ends_utc) - epoch_us(failed_at_utc)) ** 2, 0)) as open_squares,
        count_if(records_delays) as with_delay_recorded,
        count(*) filter (trains_delayed > 0 or delay_hours > 0) as delaying,
        count_if(records_hours) as with_hours_recorded,
        steady_sum(coalesce(delay_hours, 0)) as delay_hours,
        count_if(records_danger) as with_danger_recorded,
        count(*) filter (is_dangerous) as dangerous
    from core.failures as f
    join core.assets using (asset_id)
    left join recorded_columns on recorded_columns.source_file = f.source_file  -- DuckDB would build an inner join's table from the failures
    cross join period
    where in_window
    group by siteless_division, f.site, f.asset_type
),

cells as (
    select
        coalesce(h.site, f.site) as site,
        coalesce(h.asset_type, f.asset_type) as asset_type,
        coalesce(h.division, f.division) as division,
        coalesce(h.region, f.region) as region,
        coalesce(devices, 0)::double as devices,
        coalesce(is_metered, false) as is_metered,
        coalesce(columns(f.* exclude (siteless_division, site, asset_type, division, region, has_visitors)), 0)::double,
        coalesce(has_visitors, false) or h.asset_type is null as is_visited,
        if(is_visited, coalesce(site_since, opens), h.since) as served_since,
        if(is_visited, coalesce(site_till, closes), h.till) as served_till
    from home_exposure as h
    full join failure_totals as f
        on f.asset_type = h.asset_type and f.site is not distinct from h.site and f.siteless_division is not distinct from h.siteless_division
    left join site_service on site_service.site = coalesce(h.site, f.site)
    cross join period
)

select
    cells.* exclude (is_visited, served_since, served_till),
    in_hours(served_since - opens) as since_hours,
    in_hours(served_till - opens) as till_hours,
    served_till < closes as is_closed,
    in_hours(closes - greatest(history_opens, served_since)) / 8760 as history_years
from cells
cross join period
order by cells.site, division, cells.asset_type
