# Pierre Auger Observatory, 2004 to March 2014: Aab et al., ApJ 804, 15 (2015).
site: auger
latitude_deg: -35.2
zenith_bands:
  - {min_deg: 0, max_deg: 80, exposure_km2_sr_yr: 66452}
energy_resolution: 0.12
angular_resolution_deg: 0.9
threshold_eev: 52
energy_scale_uncertainty: 0.14
