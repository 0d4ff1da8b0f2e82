delete from publication;
insert into publication values ($run_id, $fingerprint, $manifest, $summary)
