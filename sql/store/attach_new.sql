-- Small blocks, since most stores hold a few hundred rows.
attach $path as store (block_size 16384, storage_version 'v1.2.0')
