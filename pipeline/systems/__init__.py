"""Systems of blocks: structures, importance, sensitivity, redundancy and parts count."""
