-- The groups whose fits need care, by the kind of doubt, the most failing first.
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
    if(code = 'fit_failed', 'warning', 'info') as severity,
    counted(count(*), 'group') as groups,
    array_to_string(list(group_label order by n_failures desc, group_label)[:3], '; ') as examples
from doubts
where code is not null
group by code
order by code
