create or replace table raw.{name} as from frame
