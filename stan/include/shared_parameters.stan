// The data constrain the expected count and the sources' share of it almost independently of the
// rest, which is not true of L and F0.
real<offset=log(N), multiplier=inv_sqrt(N)> log_count;
real<lower=0, upper=1> f_detected;
vector<lower=alpha_bounds[1], upper=upper_of(alpha_bounds)>[is_free(alpha_bounds)] free_alpha;
vector<lower=log(deflection_bounds[1]), upper=log(upper_of(deflection_bounds))>[
  is_free(deflection_bounds)] free_log_deflection;
