update files set forgotten_at = $forgotten_at where list_contains($file_ids, file_id)
