-- Format 2. All times are UTC.

-- An earlier version may be kept as a delta in store/deltas. `stays_whole` marks a copy that is not to become one.
-- The copies that a store of format 1 holds are left as they are.
alter table files add column stays_whole boolean default false;
update files set stays_whole = true;

-- A notification for a route. The route is a name, never an address, which may be a secret. A delivered row is kept,
-- so that its key is not sent again.
create table outbox (
    key varchar not null,
    route varchar not null,
    created_at timestamp not null,
    subject varchar not null,
    body varchar not null,
    attempts bigint not null default 0,
    last_error varchar,
    delivered_at timestamp
);

-- A plan's regions, and each row's limit with what it rests on. Earlier plans keep NULL, and get a limit when read.
alter table plans add column region varchar;
alter table plans add column failure_limit double;
alter table plans add column dispersion double;
alter table plans add column rate_error double;
alter table plans add column pooling_ratio double;

-- The proposal beside what was approved, and the name of the file with the manager's own figures. NULL in earlier plans.
alter table plans add column proposed_failures_per_year double;
alter table plans add column proposed_failure_limit double;
alter table plans add column proposed_availability double;
alter table plans add column adjusted_from varchar;

-- Which failures the plan counts: the [plan_counts] that it was approved under, as JSON. NULL where all count.
alter table plans add column counting_rule varchar;
