-- An interrupted build is discarded, so it needs no write-ahead log. Small blocks keep a small project's file small.
attach $path as warehouse (storage_version 'v1.0.0', recovery_mode no_wal_writes, block_size 65536)
