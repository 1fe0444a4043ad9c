// The model with nuclei; see docs/nuclei.md. It checks the NumPy density and the importance sampler.
//
// Every prediction is a fixed row of numbers times the emitted spectrum, summed over the components
// with their fractions. A row runs over the elements, and within each over the emitted rigidities.
functions {
  #include include/functions.stan

  // dN / d ln R, up to a factor.
  vector emitted_shape(vector rigidity, real alpha, real cutoff) {
    return exp((1 - alpha) * log(rigidity) + fmin(1 - rigidity / cutoff, 0));
  }

  // The integral of R dN from low to high, by a Gauss-Legendre rule in ln R.
  real power_between(real low, real high, real alpha, real cutoff, vector nodes, vector weights) {
    real span = log(high / low);
    vector[rows(nodes)] rigidity = low * exp(span * nodes);
    return span * dot_product(weights, rigidity .* emitted_shape(rigidity, alpha, cutoff));
  }

  // The weight of a node that is d steps away, in six-point Lagrange interpolation.
  real node_weight(real d) {
    real near = (1 - d ^ 2) * (4 - d ^ 2) * (3 - d) / 12;
    real quartic = (1 - d) * (2 - d) * (3 - d) * (4 - d);
    return d < 1 ? near : d < 2 ? quartic * (1 + d) / 24 : d < 3 ? quartic * (5 - d) / 120 : 0;
  }
}
data {
  int C;  // components
  vector[C] is_source;
  int E;  // elements
  vector[E] charge;
  int R;  // emitted rigidities
  vector[R] rigidity_ev;
  real power_from_eev;  // the elements' shares are of the power above this energy
  int Q;  // a quadrature rule on [0, 1]
  vector[Q] gauss_nodes, gauss_weights;
  matrix[C, E * R] reference_rows;  // dN/dE at 40 EeV

  int N;  // events
  int D;  // nodes in the deflection
  vector[D] log_nodes;
  real log_step;
  array[C, D] matrix[N, E * R] event_rows;  // each event's rate
  array[C] matrix[D, E * R] count_rows;  // the number of events expected

  int S;  // bins of the spectrum
  vector[S] intensity, intensity_error;
  real norm_sigma;
  array[C] matrix[S, E * R] intensity_rows;

  int M;  // energies with a mean and a variance of ln A
  array[2] vector[M] moments, moment_error, moment_systematic;
  array[C, 3] matrix[M, E * R] ln_a_rows;  // dN/dE, weighted by 1, ln A and its square

  // Equal bounds fix a parameter. See log_prior for the form of a prior.
  vector[2] alpha_bounds, log10_cutoff_bounds, deflection_bounds;
  vector[3] alpha_prior, log10_cutoff_prior, deflection_prior, flux_prior;
  // The fractions and the shares are each known + spread * a simplex with a Dirichlet prior.
  int fraction_count, share_count;
  vector[C] fraction_known;
  matrix[C, fraction_count] fraction_spread;
  vector[fraction_count] fraction_prior;
  vector[E] share_known;
  matrix[E, share_count] share_spread;
  vector[share_count] share_prior;
}
parameters {
  vector<lower=alpha_bounds[1], upper=upper_of(alpha_bounds)>[is_free(alpha_bounds)] free_alpha;
  vector<lower=log10_cutoff_bounds[1], upper=upper_of(log10_cutoff_bounds)>
    [is_free(log10_cutoff_bounds)] free_log10_cutoff;
  vector<lower=deflection_bounds[1], upper=upper_of(deflection_bounds)>
    [is_free(deflection_bounds)] free_deflection;
  simplex[share_count] free_shares;
  simplex[fraction_count] free_fractions;
  real<lower=0> total_flux;
  vector<lower=0>[S > 0] spectrum_norm;
  vector[2 * (M > 0)] pull;
}
transformed parameters {
  real alpha = free_or(free_alpha, alpha_bounds[1]);
  real log10_cutoff = free_or(free_log10_cutoff, log10_cutoff_bounds[1]);
  real deflection = free_or(free_deflection, deflection_bounds[1]);
  vector[E] shares = share_known + share_spread * free_shares;
  vector[C] fractions = fraction_known + fraction_spread * free_fractions;

  // What each component predicts, summed where only the sum is measured.
  vector[C] count;
  real log_rates;
  vector[S] model_intensity = rep_vector(0, S);
  array[3] vector[M] ln_a_sums = rep_array(rep_vector(0, M), 3);
  {
    real cutoff = 10 ^ (log10_cutoff - 18);
    real tail = power_between(cutoff, 61 * cutoff, alpha, cutoff, gauss_nodes, gauss_weights);
    vector[E] amount;
    for (e in 1 : E) {
      real low = power_from_eev / charge[e];
      real power = tail + power_between(low, cutoff, alpha, cutoff, gauss_nodes, gauss_weights);
      amount[e] = shares[e] / (charge[e] * power);
    }
    vector[E * R] emitted = all_products(amount, emitted_shape(rigidity_ev, alpha, cutoff));

    vector[D] weight = rep_vector(1, D);
    if (D > 1) {
      for (d in 1 : D) {
        weight[d] = node_weight(abs(log(deflection) - log_nodes[d]) / log_step);
      }
    }

    vector[N] rate = rep_vector(0, N);
    for (c in 1 : C) {
      // Scaled so that the component has its fraction of the total flux at 40 EeV.
      vector[E * R] own = total_flux * fractions[c] / (reference_rows[c] * emitted) * emitted;
      count[c] = dot_product(weight, count_rows[c] * own);
      for (d in 1 : D) {
        rate += weight[d] * (event_rows[c, d] * own);
      }
      if (S > 0) {
        model_intensity += intensity_rows[c] * own;
      }
      if (M > 0) {
        for (n in 1 : 3) {
          ln_a_sums[n] += ln_a_rows[c, n] * own;
        }
      }
    }
    log_rates = sum(log(rate));
  }
}
model {
  target += log_prior(alpha, alpha_prior) + log_prior(log10_cutoff, log10_cutoff_prior)
            + log_prior(deflection, deflection_prior) + log_prior(total_flux, flux_prior);
  free_shares ~ dirichlet(share_prior);
  free_fractions ~ dirichlet(fraction_prior);

  // The events are a Poisson process.
  target += log_rates - sum(count);
  if (S > 0) {
    spectrum_norm ~ lognormal(0, norm_sigma);
    intensity ~ normal(spectrum_norm[1] * model_intensity, intensity_error);
  }
  if (M > 0) {
    vector[M] mean_ln_a = ln_a_sums[2] ./ ln_a_sums[1];
    vector[M] var_ln_a = ln_a_sums[3] ./ ln_a_sums[1] - square(mean_ln_a);
    pull ~ std_normal();
    moments[1] ~ normal(mean_ln_a - pull[1] * moment_systematic[1], moment_error[1]);
    moments[2] ~ normal(var_ln_a - pull[2] * moment_systematic[2], moment_error[2]);
  }
}
generated quantities {
  real f = dot_product(is_source, fractions);
  real f_detected = dot_product(is_source, count) / sum(count);
}
