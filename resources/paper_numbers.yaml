# The numbers that Capel & Mortlock (2019) quote, to set beside ours.
# f in per cent: the mean, and the offsets of the 68% HPD interval's lower and upper end.
f:
  2fhl: {directions: [4.4, -2.6, 1.7], joint: [9.5, -5.9, 2.4]}
  sbg: {directions: [11.2, -7.6, 4.6], joint: [22.7, -12.4, 6.6]}
  swift_bat: {directions: [7.4, -5.4, 2.6], joint: [22.8, -8.0, 6.6]}
sources: {2fhl: 17, sbg: 23, swift_bat: 213}
leading_sources:
  2fhl: Centaurus A, a little from M87
  sbg: NGC 4945, M83, NGC 253
  swift_bat: Centaurus A, Circinus
events: 231
exposure_km2_sr_yr: 66,000
latitude_deg: "35.2"
distance_at_redshift_0_1_mpc: about 400
redshift_at_250_mpc: below 0.06
deflection_deg_per_ng: "1.15"
beyond_250_mpc_percent: about 30
beyond_250_mpc_perfect_percent: negligible
horizon_mpc: {perfect: about 250, with_errors: "360, as an example"}
simulated_events: 249
simulation_directions_f: below the input
recovered: consistent with the input
alpha: about 6.5
B_ng: about 10 to 30
unassociated_above_100_eev: 3 of the highest
