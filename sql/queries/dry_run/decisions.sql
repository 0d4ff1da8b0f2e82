-- The decisions about the newest version of each file, and then those about several files.
select file, kind, subject, setting, value, origin, evidence
from meta.decisions
left join (select load_id, kind, is_latest_version from meta.files) using (load_id)
where is_latest_version is not false
order by file nulls last, decision_number
