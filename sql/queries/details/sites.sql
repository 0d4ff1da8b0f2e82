-- Every site that the register, the log, the project file or a plan names.
select site from (
    select site from core.assets
    union select site from core.failures where in_window
    union select site from mart.sections
    union select site from mart.plan_progress
)
where site is not null
