delete from alerts;
insert into alerts select alert_key, first_seen from tonight
