select * from plans order by year, version
