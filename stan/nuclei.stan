// The model with nuclei. The equations are in docs/nuclei.md.
//
// Every term is linear in the emitted spectrum, which is reduced here to a few coordinates. The
// tables map those, with the weights of a few nodes in the deflection and in the energy scale, to
// the events' rates. So a gradient costs the same for any catalogue.
functions {
#include include/guide.stan

  vector stencil_piece(vector gap) {
    vector[rows(gap)] u = fmax(0, gap);
    vector[rows(gap)] u2 = square(u);
    return u .* (u2 - 1) .* (u2 - 4);
  }

  // The weights of six-point Lagrange interpolation, for nodes that are evenly spaced in the
  // logarithm. `places` are the nodes' logarithms divided by `log_step`.
  vector node_weights(real value, real log_step, vector places) {
    vector[rows(places)] ahead = places - log(value) / log_step;
    vector[rows(places)] gap = fmax(ahead, -ahead);
    return (stencil_piece(3 - gap) - 6 * stencil_piece(2 - gap) + 15 * stencil_piece(1 - gap)) / 120;
  }

  int largest(array[,] int sizes) {
    return max(to_array_1d(sizes));
  }

  // Every product of an element of `slow` with one of `fast`, the latter running fastest.
  vector all_products(vector slow, vector fast) {
    return to_vector(fast * slow');
  }
}
data {
  int<lower=1> N;                     // events
  int<lower=1> D;                     // data sets
  int<lower=1> G;                     // Galactic fields of equal prior weight, or 1 without any
  array[D] int<lower=1> events;       // how many each has

  // The free parameters. Each, or its logarithm, lies between low and low + width. Its prior is a
  // beta distribution over that range times a Gaussian, and either may be flat.
  int<lower=0> P;
  vector[P] low;
  vector[P] width;
  vector[P] in_log;
  vector[P] beta_a;
  vector[P] beta_b;
  vector[P] centre;
  vector[P] inverse_sd;

  // Triangular maps from `raw` to their logits, which make the posterior nearly standard normal.
  // There is one for each separate mode, and t distributions in the logits divide the space among them.
  // The target sums over the modes, so that a chain visits them all without crossing between them.
  int<lower=1> modes;
  int<lower=1> n_knots;
  vector[n_knots] knots;
  array[modes] matrix[P, 1 + P * (1 + n_knots + P)] map_mean;
  array[modes] matrix[P, 1 + P * n_knots] map_log_sd;
  array[modes] matrix[P, 2 + n_knots] map_skew;
  matrix[modes * P, 1 + P] division;  // gives the offsets from each mode, in its widths
  vector[modes] division_heights;
  real<lower=0> division_freedom;
  real<lower=0> division_power;
  real<lower=0> fading_part;          // a mode's part fades below this, where its table is unsafe
  real<lower=0> fading_power;

  // Where each quantity stands among the free parameters, which the constants follow.
  int<lower=1> C;
  vector[C] constants;
  int<lower=1> alpha_at;
  int<lower=1> cutoff_at;
  int<lower=1> deflection_at;
  int<lower=1> f_at;
  int<lower=1> all_sky_scale_at;
  array[D] int<lower=1> scale_at;
  array[D] int<lower=1> exposure_at;
  array[5] int<lower=1> stick_at;     // each element's fraction of what those before it leave
  vector[5] fixed_shares;
  vector[2] flux_prior;               // the centre of ln total_flux, and 1 / its sd

  // The emitted spectrum, and its M coordinates.
  vector[5] charge;
  real power_threshold_eev;
  int<lower=1> n_tail;
  vector[n_tail] tail_log_x;          // a quadrature of x^p exp(1 - x) d ln x, from x = 1
  row_vector[n_tail] tail_weights;
  int<lower=1> R;
  vector[R] rigidity_ev;
  int<lower=1> M;
  matrix[M, R] projection;
  array[M] int<lower=1, upper=5> element;
  matrix[2, M] reference;             // dN/dE at 40 EeV, of the sources and of the background

  // The guide for the shares of E elements, if E > 0. The last E - 1 logits are then its deviates.
  int<lower=0, upper=5> E;
  array[E] int<lower=1, upper=5> guided;
  vector[E] concentration;
  array[modes] vector[E] guide_start;
  array[5] int<lower=1> first_coordinate;
  array[5] int<lower=0> coordinates;
  int<lower=0> guide_bins;
  int<lower=1> guide_iterations;
  int<lower=1> guide_scale_at;
  int<lower=1> n_guide;
  real guide_step;
  vector[n_guide] guide_places;
  int<lower=0> mass_rows;
  matrix[2 * (2 + guide_bins + 2 * mass_rows) * n_guide, M] guide_rows;
  vector[guide_bins] guide_observed;
  matrix[mass_rows, mass_rows] guide_whitening;

  // The events, by data set and then by mode and field. Each matrix fills the upper left corner of
  // its place. A core's rows are the amplitudes of the loadings, then the count, then the sources'
  // count; they repeat for each term in the deflection, and for the background.
  int<lower=1> n_deflection;
  real deflection_step;
  vector[n_deflection] deflection_places;
  int<lower=1> n_scale;
  vector[D] scale_step;
  array[D] vector[n_scale] scale_places;
  array[D, modes * G] int<lower=1> ranks;
  array[D, modes * G] int<lower=1> mixtures;
  array[D, modes * G] int<lower=1> deflection_terms;
  array[D, modes * G] int<lower=1> scale_terms;
  array[D, modes * G] matrix[max(events), largest(ranks)] loadings;
  array[D, modes * G] matrix[largest(mixtures), M] mixing;
  array[D, modes * G] matrix[largest(deflection_terms), n_deflection] deflection_basis;
  array[D, modes * G] matrix[largest(scale_terms), n_scale] scale_basis;
  int<lower=1> core_rows;
  int<lower=1> core_columns;
  array[D, modes * G] matrix[core_rows, core_columns] core;
  vector[modes * G] log_offset;       // the logarithms of the factors taken out of the loadings

  // The whole sky: the intensity in the spectrum's bins, then sums of 1, ln A and (ln A)^2.
  int<lower=0> bins;
  int<lower=1> n_all_sky;
  real all_sky_step;
  vector[n_all_sky] all_sky_places;
  matrix[(bins + 3 * mass_rows) * n_all_sky, 2 * M] all_sky;
  vector[bins] intensity;
  vector[bins] intensity_error;
  real<lower=0> norm_sigma;
  real<lower=0> spectrum_sd;          // about that of spectrum_offset
  array[2] vector[mass_rows] moment;  // the mean and the variance of ln A
  array[2] vector[mass_rows] moment_error;
  array[2] vector[mass_rows] moment_systematic;
}
transformed data {
  vector[R] log_rigidity = log(rigidity_ev);
  vector[5] log_lowest = log(power_threshold_eev ./ charge);
  int n_sums = bins + 3 * mass_rows;
  int n_guided = 2 + guide_bins + 2 * mass_rows;
  array[modes * G] int mode_of;
  array[P * n_knots] int knot_owner;
  vector[P * n_knots] all_knots;
  array[modes] matrix[P, P * n_knots] hinges;
  vector[2] pull_precision;
  for (b in 1:modes) {
    hinges[b] = rep_matrix(0, P, P * n_knots);
    for (j in 1:P) {
      for (k in 1:n_knots) {
        knot_owner[(j - 1) * n_knots + k] = j;
        all_knots[(j - 1) * n_knots + k] = knots[k];
        hinges[b, j, (j - 1) * n_knots + k] = map_skew[b, j, 2 + k] / 2;
      }
    }
    for (g in 1:G) {
      mode_of[(b - 1) * G + g] = b;
    }
  }
  for (j in 1:2) {
    pull_precision[j] = 1 + dot_self(moment_systematic[j] ./ moment_error[j]);
  }
}
parameters {
  vector[P] raw;
  // The data fix these two almost independently of the rest, which is not true of the total flux
  // and of the spectrum's factor. Both changes of variable have a constant Jacobian.
  real<offset=log(N), multiplier=inv_sqrt(N)> log_count;
  vector<multiplier=spectrum_sd>[min(bins, 1)] spectrum_offset;  // ln(flux of the bins / their best fit)
}
transformed parameters {
  array[modes] vector[P + C] mode_value;
  array[modes] vector[5] mode_share;
  array[modes] vector[2] pull_mean;
  vector[modes * G] log_flux;         // by mode and then by field, as are the next three
  vector[modes * G] log_norm = rep_vector(0, modes * G);
  vector[modes * G] detected_share;
  vector[modes * G] log_density;

  for (b in 1:modes) {
    real log_common = 0;              // the terms that are the same under every field
    vector[P] logits;
    vector[P + C] value;
    vector[5] share = fixed_shares;
    vector[M] emitted;
    vector[2] factors;
    vector[n_deflection] deflection_weights;
    array[D] vector[n_scale] scale_weights;
    real log_spectrum_flux = 0;

    if (P > 0) {
      vector[P] bounded = tanh(raw / 3);
      vector[P * n_knots] past_knots = raw[knot_owner] - all_knots;
      vector[P * n_knots] steps = tanh(past_knots);
      vector[P] skewed = col(map_skew[b], 1) + col(map_skew[b], 2) .* raw + hinges[b] * log1p_exp(2 * past_knots);
      vector[P] slope = col(map_skew[b], 2) + hinges[b] * (1 + steps);
      vector[P] log_sd = map_log_sd[b] * append_row(1, steps);
      vector[P] spaced;
      logits = map_mean[b] * append_row(append_row(1, steps), append_row(raw, all_products(bounded, bounded)))
        + exp(log_sd) .* skewed;
      spaced = low + width .* inv_logit(logits);
      log_common += sum(log_sd + log(slope)) + dot_product(beta_a, log_inv_logit(logits))
        + dot_product(beta_b, log1m_inv_logit(logits)) - dot_self(inverse_sd .* (spaced - centre)) / 2;
      if (modes > 1) {
        matrix[P, modes] squares = to_matrix(square(division * append_row(1, logits)), P, modes);
        row_vector[modes] falls = log1p(rep_row_vector(1 / division_freedom, P) * squares);
        vector[modes] log_parts = log_softmax(division_heights - division_power * falls');
        log_common += log_softmax(log_parts - log1p_exp(fading_power * (log(fading_part) - log_parts)))[b];
      }
      value = append_row(in_log .* exp(in_log .* spaced) + (1 - in_log) .* spaced, constants);
    } else {
      value = constants;
    }

    // The emitted spectrum.
    {
      real alpha = value[alpha_at];
      real log_cutoff = log(10) * (value[cutoff_at] - 18);
      // The offset lets alpha be exactly 2, where the power law's integral is a logarithm.
      real p = 2 - alpha + 1e-9;
      vector[5] power = charge .* (exp(p * log_lowest) .* expm1(p * (log_cutoff - log_lowest)) / p
        + exp(p * log_cutoff) * (tail_weights * exp(p * tail_log_x)));
      vector[R] shape = exp((1 - alpha) * log_rigidity + fmin(0, 1 - rigidity_ev * exp(-log_cutoff)));
      vector[M] per_share = (projection * shape) ./ power[element];
      if (E > 0) {
        matrix[2 * n_guided, E] design;
        vector[n_guide] weights = node_weights(value[guide_scale_at], guide_step, guide_places);
        vector[E + 1] found;
        for (e in 1:E) {
          int from = first_coordinate[guided[e]];
          int n = coordinates[guided[e]];
          design[:, e] = to_matrix(block(guide_rows, 1, from, rows(guide_rows), n) * segment(per_share, from, n),
                                   2 * n_guided, n_guide) * weights;
        }
        found = guided_shares(tail(logits, E - 1), block(design, 1, 1, n_guided, E),
                              block(design, 1 + n_guided, 1, n_guided, E), value[f_at], concentration,
                              guide_start[b], guide_observed, moment[1], guide_whitening, guide_iterations);
        share[guided] = head(found, E);
        log_common += found[E + 1] + dot_product(concentration - 1, log(head(found, E)));
      } else {
        real left = 1 - sum(fixed_shares);
        for (e in 1:5) {
          share[e] += left * value[stick_at[e]];
          left *= 1 - value[stick_at[e]];
        }
      }
      emitted = per_share .* share[element];
    }
    // The factors that give the sources and the background their parts of a unit flux.
    factors = [value[f_at], 1 - value[f_at]]' ./ (reference * emitted);
    deflection_weights = factors[1] * node_weights(value[deflection_at], deflection_step, deflection_places);

    // The spectrum's bins and the moments of ln A.
    pull_mean[b] = rep_vector(0, 2);
    if (n_sums > 0) {
      vector[n_sums] sums = to_matrix(all_sky * all_products(factors, emitted), n_sums, n_all_sky)
        * node_weights(value[all_sky_scale_at], all_sky_step, all_sky_places);
      if (bins > 0) {
        vector[bins] expected = head(sums, bins) ./ intensity_error;
        vector[bins] observed = intensity ./ intensity_error;
        log_spectrum_flux = log(dot_product(expected, observed) / dot_self(expected)) + spectrum_offset[1];
        log_common -= dot_self(exp(log_spectrum_flux) * expected - observed) / 2;
      }
      if (mass_rows > 0) {
        vector[mass_rows] number = segment(sums, bins + 1, mass_rows);
        array[2] vector[mass_rows] predicted;
        predicted[1] = segment(sums, bins + mass_rows + 1, mass_rows) ./ number;
        predicted[2] = tail(sums, mass_rows) ./ number - square(predicted[1]);
        // Each moment's pull is Gaussian given the rest, so it is integrated out here.
        for (j in 1:2) {
          vector[mass_rows] residual = (predicted[j] - moment[j]) ./ moment_error[j];
          real pull = dot_product(residual, moment_systematic[j] ./ moment_error[j]) / pull_precision[j];
          pull_mean[b, j] = pull;
          log_common += (pull_precision[j] * square(pull) - dot_self(residual)) / 2;
        }
      }
    }

    // The events.
    for (d in 1:D) {
      scale_weights[d] = node_weights(value[scale_at[d]], scale_step[d], scale_places[d]);
      log_common += events[d] * log(value[exposure_at[d]]);
    }
    for (g in 1:G) {
      int at = (b - 1) * G + g;
      real count = 0;                 // for a unit flux
      real source_count = 0;
      real log_rates = log_offset[at];
      for (d in 1:D) {
        int K = ranks[d, at];
        int T = deflection_terms[d, at];
        int S = scale_terms[d, at];
        int X = mixtures[d, at];
        vector[S * X] terms = all_products(block(scale_basis[d, at], 1, 1, S, n_scale) * scale_weights[d],
                                           block(mixing[d, at], 1, 1, X, M) * emitted);
        vector[K + 2] amplitude
          = to_matrix(block(core[d, at], 1, 1, (K + 2) * (T + 1), S * X) * terms, K + 2, T + 1)
          * append_row(block(deflection_basis[d, at], 1, 1, T, n_deflection) * deflection_weights, factors[2]);
        // Far from its mode, a table can give a count or rates below zero. The rates then take a
        // floor, so that the term vanishes there and leaves the sum over the modes finite.
        real own_count = sqrt(square(amplitude[K + 1]));
        log_rates += events[d] * log(own_count) + sum(log(fmax(
          1e-40, block(loadings[d, at], 1, 1, events[d], K) * (head(amplitude, K) / own_count))));
        count += value[exposure_at[d]] * own_count;
        source_count += value[exposure_at[d]] * amplitude[K + 2];
      }
      log_flux[at] = log_count - log(count);
      detected_share[at] = source_count / count;
      if (bins > 0) {
        log_norm[at] = log_spectrum_flux - log_flux[at];
      }
      log_density[at] = log_common + log_rates - N * log(count) - square(log_norm[at] / norm_sigma) / 2
        - square(flux_prior[2] * (log_flux[at] - flux_prior[1])) / 2;
    }
    mode_value[b] = value;
    mode_share[b] = share;
  }
}
model {
  target += N * log_count - exp(log_count) + log_sum_exp(log_density);
}
generated quantities {
  vector[P + C] drawn_value;
  vector[5] drawn_share;
  real total_flux;                    // km^-2 yr^-1 EeV^-1, at 40 EeV
  real spectrum_norm;
  real f_detected;
  real mean_ln_a_pull;
  real var_ln_a_pull;
  {
    int at = categorical_rng(softmax(log_density));
    int b = mode_of[at];
    drawn_value = mode_value[b];
    drawn_share = mode_share[b];
    total_flux = exp(log_flux[at]);
    spectrum_norm = exp(log_norm[at]);
    f_detected = detected_share[at];
    mean_ln_a_pull = normal_rng(pull_mean[b, 1], inv_sqrt(pull_precision[1]));
    var_ln_a_pull = normal_rng(pull_mean[b, 2], inv_sqrt(pull_precision[2]));
  }
}
