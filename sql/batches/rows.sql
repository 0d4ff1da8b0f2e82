-- Ranges of $size rows of the current failures.

select first, first + $size - 1 as last
from range(0, (select count(*) from staging.current_failures), $size) as batches (first)
