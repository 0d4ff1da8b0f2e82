delete from publication;
insert into publication values ($run_id, $fingerprint, $good_through, $manifest, $summary)
