select run_id, fingerprint, manifest, summary from publication
