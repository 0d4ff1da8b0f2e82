-- The last day on which these results hold if nothing else changes; NULL if the passing of time cannot alter them.
select min(due_on) as day from mart.export_arrivals where not is_overdue
