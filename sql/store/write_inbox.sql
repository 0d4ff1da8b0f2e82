delete from inbox;
insert into inbox select unnest($file::varchar[]), unnest($stamp::varchar[])
