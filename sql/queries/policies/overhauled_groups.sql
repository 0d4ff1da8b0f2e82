-- The groups that the maintenance log overhauls.

select group_id, group_label, unit
from core.groups
where group_id in (select group_id from core.maintenance where action = 'overhaul')
order by group_label
