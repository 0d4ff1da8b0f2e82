-- What each connection to the warehouse under construction sets for itself.

set search_path = 'warehouse.main,macros.main';
set enable_progress_bar = false;
