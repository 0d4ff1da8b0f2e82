-- For each notice about fits: the number of groups, and the three with the most failures.
with doubts as (
    select distinct
        group_label,
        n_failures,
        unnest([
            if(status = 'failed', 'fit_failed', null),
            if(no_law_fits, 'no_law_fits', null),
            if(is_contradicted, 'repairs_do_not_renew', null)
        ]) as code
    from mart.fits
)

select
    code,
    count(*) as n,
    array_to_string(list(group_label order by n_failures desc, group_label)[:3], '; ') as examples
from doubts
where code is not null
group by code
order by code
