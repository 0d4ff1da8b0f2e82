-- Format 2.

-- An earlier version may be kept as a delta in store/deltas. `stays_whole` marks a copy that is not to become one.
-- The copies that a store of format 1 holds are left as they are.
alter table files add column stays_whole boolean default false;
update files set stays_whole = true;
