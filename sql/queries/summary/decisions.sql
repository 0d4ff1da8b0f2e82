-- The sites that are below their permitted availability, and those whose decision or proposed measures are too close to call.

with findings as (
    select if(is_too_close, 'close', 'short') as subject, site, decision_probability as probability
    from mart.sections
    where is_too_close or decision not like 'keep%'
    union all
    select 'choice', site, probability_best from mart.targets where is_proposed and is_too_close and measures <> ''
)

from findings order by subject desc, if(subject = 'short', -probability, probability), site
