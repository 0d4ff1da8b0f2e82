-- Something about a file or a log that was inferred or stated, with the setting that overrides it.
-- grain: decision_number
-- sums: ()
-- decision_number BIGINT: The row's position in this table.
-- load_id BIGINT: The load of meta.files that it is about; NULL if it is about several.
-- file VARCHAR: The file's path in the inbox; NULL if the decision is about several files.
-- subject VARCHAR: The sheet, column, asset or type that it is about; else the kind of record.
-- setting VARCHAR: The key of railrel.toml that overrides it; most belong to the file's [[source]].
-- value VARCHAR: The value that was applied.
-- origin VARCHAR: stated in railrel.toml; detected from the data; or default, where the data do not tell.
-- evidence MESSAGE: What the decision rests on.

with decisions as (
    from raw.decisions
    union all by name from staging.repeat_decisions
    union all by name from staging.load_decisions
    union all by name from staging.record_decisions
)

select
    row_number() over (order by file, load_id, setting, decisions.subject, value, evidence) as decision_number,
    decisions.* replace (coalesce(decisions.subject, loads.kind) as subject),
    file
from decisions
left join raw.loads using (load_id)
order by decision_number
