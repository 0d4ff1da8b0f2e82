-- The catalogs, schemas and macros that every model may use.

set global timezone = 'UTC';
-- Compress rows as they are written: they are still in the CPU cache, and more memory is left for sorts.
set global write_buffer_row_group_count = 1;
-- No automatic checkpoints: without a write-ahead log, a row that is written during a checkpoint can be lost.
set global checkpoint_threshold = '1TB';

attach ':memory:' as raw;
attach ':memory:' as staging;
attach ':memory:' as macros;
attach ':memory:' as counted;  -- see queries/counting/views
create schema counted.core;
create schema warehouse.core;
create schema warehouse.mart;
create schema warehouse.meta;
use macros;

create type date_precision as enum ('time', 'day', 'month');

-- Staging counts time in whole microseconds since 1970, UTC, so that durations are exact.
create macro instant_of(wall_clock, zone) as epoch_us(timezone(zone, wall_clock::timestamp));
create macro wall_clock_of(instant, zone) as timezone(zone, make_timestamp(instant)::timestamptz);
create macro in_hours(microseconds) as microseconds / 3.6e9;
create macro in_days(microseconds) as microseconds / 8.64e10;

-- A deterministic sum: in fixed point, so that it does not depend on the order in which threads add.
create macro steady_sum(x) as
    if(max(abs(x)) < 9e9, sum(try_cast(x * 1e9 as bigint)) / 1e9, sum(x));

create macro overlap(a_starts, a_ends, b_starts, b_ends) as
    greatest(least(a_ends, b_ends) - greatest(a_starts, b_starts), 0);

-- The numbers of the months, from January 1970, that an interval may overlap. 2629746 seconds is the mean month,
-- and no month starts five days (0.17 months) away from a multiple of it.
create macro months_near(starts, ends) as
    generate_series(floor(starts / 2629746e6 - 0.17)::bigint, floor(ends / 2629746e6 + 0.17)::bigint);

-- Whether rows with one id are of different failures. A revision moves a start by hours, or corrects the asset; it does
-- not do both.
create macro are_different_failures(one_start, other_start, assets_differ) as
    abs(date_diff('hour', one_start, other_start)) > 72 or (one_start <> other_start and assets_differ);

-- How far beyond the middle of a day or month, as a share of it, a life is taken to start after a failure in it, at a
-- mean of x failures a period. About x / 24. With it, a Poisson process gives exactly exponential intervals.
create macro start_lag(x) as if(x > 0.01, round(0.5 + ln((1 - exp(-x)) / x) / x, 3), 0);

-- The day on which a failure counts in a span of days. A month's failures are spread evenly over its days in the window,
-- by the golden-ratio sequence, so that its first day does not look like a surge and the rest like a recovery.
create macro some_day_between(first_day, last_day, n) as
    first_day + floor((last_day - first_day + 1) * (n * 0.6180339887498949::double % 1))::integer;
create macro counted_on(failed_at, date_precision, failure_id, observed_from, as_of) as if(
    date_precision = 'month',
    some_day_between(
        greatest(date_trunc('month', failed_at)::date, observed_from), least(last_day(failed_at), as_of), failure_id
    ),
    failed_at::date
);

create macro ratio(numerator, denominator) as numerator / nullif(denominator, 0);

-- 52 bits, which a dashboard's JavaScript holds exactly.
create macro group_key(asset_type, subsystem, component) as
    ('0x' || md5(to_json([asset_type, subsystem, component]))[:13])::bigint;

-- An encoded text of the notice registry. `parameters` is a struct, or NULL.
create macro message(key, parameters) as json_object('key', key, 'parameters', parameters)::varchar;

-- A `names` parameter with a few examples.
create macro first_names(name) as min(distinct name, 5);

-- The absolute log ratio of a usage rate to the usual one.
create macro rate_deviation(amount, elapsed, usual_rate) as
    if(amount is null, null, abs(ln(greatest(amount / elapsed / usual_rate, 1e-3))));

-- The period that a usage amount covers, by its nominal length in days. A week starts on the row's date.
create macro period_days(name) as
    case name when 'day' then 1 when 'week' then 7 when 'month' then 30 when 'quarter' then 91 when 'year' then 365 end;
create macro period_name(days) as
    case days when 1 then 'day' when 7 then 'week' when 30 then 'month' when 91 then 'quarter' when 365 then 'year' end;
create macro period_start(day, days) as case days
    when 30 then date_trunc('month', day)::date
    when 91 then date_trunc('quarter', day)::date
    when 365 then date_trunc('year', day)::date
    else day
end;
create macro period_end(day, days) as
    if(days < 30, day + days, (period_start(day, days) + to_months(days // 30))::date);

-- The clock at an instant, from the row of staging.clock_segments that covers it.
create macro covers(segment, instant) as segment.starts <= instant and instant < segment.ends;
create macro ticks_at(segment, instant) as segment.ticks + round(segment.slope * (instant - segment.starts));

-- Downtime is NULL, not zero, without restoration times, or if no outage has a known length.
create macro known_downtime(is_timed, hours, unknown_outages) as
    if(is_timed and (hours > 0 or unknown_outages = 0), hours, null);

-- Whether a row of meta.log_gaps is time that the log does not cover, for the assets of a type at a site.
create macro is_unlogged_at(gap, site, asset_type) as
    gap.is_unlogged and (gap.scope = 'log' or gap.name = if(gap.scope = 'site', site, asset_type));
