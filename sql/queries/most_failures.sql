-- No group has more failures than this.
select (select coalesce(max(failures), 0) from staging.group_sums)::bigint
    + (select coalesce(sum("count"), 0) from staging.placed_lives)::bigint
