select year, max(version) as version, max(approved_at) as approved_at from plans group by year order by year
