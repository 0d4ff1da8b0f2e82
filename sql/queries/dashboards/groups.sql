-- Rows of every level, to be listed and never summed.
select
    asset_type, group_label, unit, failures, mtbf, pattern, evidence,
    case when evidence <> 'none' then b10_life end as b10_life
from (select group_id, asset_type, group_label, unit, failures, mtbf from mart.group_indicators) as i
left join (select group_id, pattern, evidence, b10_life from mart.group_reliability) as r using (group_id)
