# Telescope Array, May 2008 to May 2013: Abbasi et al., ApJ 790, L21 (2014).
# These figures are second-hand. The exposure is approximate: it is interpolated between the totals
# of 2012 (3,690) and 2015 (8,300), and its uncertainty is our own allowance for that.
site: ta
latitude_deg: 39.3
zenith_bands:
  - {min_deg: 0, max_deg: 55, exposure_km2_sr_yr: 5170}
energy_resolution: 0.20
angular_resolution_deg: 1.7
threshold_eev: 57
energy_scale_uncertainty: 0.21
exposure_uncertainty: 0.20
