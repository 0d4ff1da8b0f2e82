select fingerprint, good_through, manifest, summary from publication
