-- Each conclusion, with its encoded reason and what is needed to rebuild its distribution.
with parameters as (
    select group_id, list(parameter order by parameter) as names, list(estimate order by parameter) as estimates
    from mart.reliability_parameters
    group by all
),

covariances as (
    select group_id, list(covariance order by entry) as covariance from meta.reliability_covariances group by all
)

select conclusions.* replace (encoded as reason), names, estimates, covariance
from mart.group_reliability as conclusions
left join parameters using (group_id)
left join covariances using (group_id)
left join meta.messages on message = conclusions.reason
