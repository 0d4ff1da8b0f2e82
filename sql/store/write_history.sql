delete from history where as_of in (select as_of from indicators);
insert into history by name from indicators
