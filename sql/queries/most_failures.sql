-- No group has more failures than this.
with by_type as (
    select sum(failures) as failures from staging.assets group by asset_type
)

select (select coalesce(max(failures), 0) from by_type)::bigint
    + (select coalesce(sum("count"), 0) from staging.placed_lives)::bigint
