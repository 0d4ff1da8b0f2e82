-- Creating store.duckdb, and its format number.

-- name: attach_new
-- Small blocks, since most stores hold a few hundred rows.
attach $path as store (block_size 16384, storage_version 'v1.2.0');

-- name: read_format
select max(version) from format;

-- name: write_format
update format set version = $version;
