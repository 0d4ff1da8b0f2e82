-- Whether each group's lives contradict the renewal that its fits assume.
select distinct group_id, is_contradicted as contradicts_fit from mart.fits
