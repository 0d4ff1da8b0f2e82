-- The catalogs, schemas and macros that every model may use.

set timezone = 'UTC';
set enable_progress_bar = false;

use warehouse;
attach ':memory:' as raw;
attach ':memory:' as staging;
create schema core;
create schema mart;
create schema meta;

-- Staging counts time in whole microseconds since 1970, UTC, so that durations are exact.
create temporary macro instant_of(wall_clock, zone) as epoch_us(timezone(zone, wall_clock::timestamp));
create temporary macro wall_clock_of(instant, zone) as timezone(zone, make_timestamp(instant)::timestamptz);
create temporary macro in_hours(microseconds) as microseconds / 3.6e9;
create temporary macro in_days(microseconds) as microseconds / 8.64e10;

-- An age clock counts whole ticks, so that equal ages are equal to the last bit.
create temporary macro ticks_per_unit(clock) as if(clock = 'calendar', 3.6e9, 1e8);

-- A sum that does not depend on the order in which threads add.
create temporary macro steady_sum(x) as
    if(max(abs(x)) < 9e9, sum(try_cast(x * 1e9 as bigint)) / 1e9, sum(x));

create temporary macro overlap(a_starts, a_ends, b_starts, b_ends) as
    greatest(least(a_ends, b_ends) - greatest(a_starts, b_starts), 0);

-- The numbers of the months, from January 1970, that a span can touch. No month starts five days off the mean month.
create temporary macro months_near(starts, ends) as
    generate_series(floor(starts / 2629746e6 - 0.17)::bigint, floor(ends / 2629746e6 + 0.17)::bigint);

create temporary macro ratio(numerator, denominator) as numerator / nullif(denominator, 0);

-- 52 bits, which a dashboard's JavaScript holds exactly.
create temporary macro group_key(asset_type, subsystem, component) as
    ('0x' || md5(to_json([asset_type, subsystem, component]))[:13])::bigint;

create temporary macro examples(name) as array_to_string(min(distinct name, 5), ', ');

-- How far a pace of use is from the usual one, as the logarithm of their ratio.
create temporary macro oddness(amount, elapsed, usual) as
    if(amount is null, null, abs(ln(greatest(amount / elapsed / usual, 1e-3))));

-- The clock at an instant, from the piece of staging.clocks that holds it.
create temporary macro holds(piece, instant) as piece.starts <= instant and instant < piece.ends;
create temporary macro reading_at(piece, instant) as piece.reading + round(piece.slope * (instant - piece.starts));

-- Unknown is not zero: without restoration times, or with outages and none of them timed, there is no downtime.
create temporary macro known_downtime(is_timed, hours, unknown_outages) as
    if(is_timed and (hours > 0 or unknown_outages = 0), hours, null);
