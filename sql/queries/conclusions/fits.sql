-- Each fit, with its encoded reason.
select fits.* replace (encoded as reason)
from mart.fits
left join meta.messages on message = fits.reason
