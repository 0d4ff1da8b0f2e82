-- Spellings that give way to another of the same name: to the project file's, the register's, then the commonest.

-- The failures' names are listed a column at a time, which is several times quicker than through their mentions.
with logged as (
    select list(distinct columns(* exclude (failed_at))) from staging.failure_names
),

spellings as (
    select field, unnest(spellings) as spelling from logged unpivot (spellings for field in (columns(*)))
    union
    select field, spelling from staging.mentions where authority <> 3
),

rivals as (
    select field, spelling, name_key(spelling) as key
    from spellings
    where spelling is not null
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
