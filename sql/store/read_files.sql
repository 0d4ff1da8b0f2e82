select file_id, file, sha256, stored_as, loaded_at, extends, forgotten_at, has_loaded from files order by file_id
