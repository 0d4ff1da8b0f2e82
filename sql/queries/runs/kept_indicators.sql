select
    as_of, group_id, level, asset_type, subsystem, component, unit, group_label,
    failures, exposure, failure_rate, mtbf, mttr_hours, availability
from mart.group_indicators, (select as_of from core.period where as_of is not null)
