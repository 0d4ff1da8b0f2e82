-- Each asset with the sites at which it has failed in the window.
select distinct asset, site from core.failures where in_window and site is not null
