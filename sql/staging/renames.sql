-- Spellings that give way to another of the same name: to the project file's, the register's, then the commonest.

with rivals as (
    select field, spelling, name_key(spelling) as key
    from (select distinct field, spelling from staging.mentions)
    qualify count(*) over (partition by field, key) > 1
),

weighed as (
    select field, spelling, key, min(authority) as authority, count(distinct occasion) as occasions
    from staging.mentions
    join rivals using (field, spelling)
    group by all
)

select field, spelling, first(spelling) over (partition by field, key order by authority, occasions desc, spelling) as name
from weighed
qualify spelling <> name
