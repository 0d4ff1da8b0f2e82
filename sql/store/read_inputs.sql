-- What the store contributes to a publication, in a form that is cheap to compare.
select
    (select list(file_id order by file_id) from files where forgotten_at is null) as files,
    (select list(file order by file) from inbox) as inbox,
    (select count(*) from files) as versions,
    (select count(*) from plans) as plans
