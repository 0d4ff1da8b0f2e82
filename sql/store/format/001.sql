-- Format 1. All times are UTC.
create table format as select 0::bigint as version;

-- A content that a name in the inbox has had. Rows are never deleted.
create table files (
    file_id bigint not null,
    file varchar not null,
    sha256 varchar not null,
    stored_as varchar not null,
    loaded_at timestamp not null,
    extends varchar,
    forgotten_at timestamp,
    has_loaded boolean not null default false
);

-- The size and times of each inbox file when it was last copied.
create table inbox (file varchar not null, stamp varchar not null);

-- What came of each file and source when last read.
create table loads (
    file_id bigint, file varchar, source bigint, kind varchar, status varchar, reason varchar,
    rows_read bigint, rows_loaded bigint, rows_filtered bigint, rows_duplicate bigint, rows_rejected bigint
);

create table runs (
    run_id bigint not null,
    started_at timestamp not null,
    finished_at timestamp,
    as_of date,
    status varchar not null,
    version varchar not null,
    message varchar
);

-- One row: what the last publication was made from, how long it holds, and as JSON its files and what it found.
create table publication (run_id bigint, fingerprint varchar, good_through date, manifest varchar, summary varchar);

create table history (
    as_of date not null,
    group_id bigint, level varchar, asset_type varchar, subsystem varchar, component varchar, unit varchar,
    group_label varchar,
    failures bigint, exposure double, failure_rate double, mtbf double, mttr_hours double, availability double
);

create table plans (
    year bigint not null, version bigint not null, approved_at timestamp not null, as_of date,
    scope varchar, division varchar, site varchar, asset_type varchar, basis varchar, measures varchar,
    failures_per_year double, availability double, restore_hours double, annual_cost double, total_cost double
);

-- The alerts of the last publication.
create table alerts (alert_key varchar not null, first_seen date);
