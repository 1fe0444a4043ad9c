// The Chebyshev polynomials T_0 ... T_{n-1} at `unit`, which lies in [-1, 1].
vector chebyshev_of_unit(real unit, int n) {
  return cos(acos(unit) * (cumulative_sum(rep_vector(1, n)) - 1));
}

// The same at log_x, for a series on [bounds[1], bounds[2]] in the logarithm.
vector chebyshev(real log_x, vector bounds, int n) {
  vector[n] basis = rep_vector(1, n);
  // A fixed parameter's series is a constant, even if it is padded to more terms.
  if (n > 1 && bounds[1] < bounds[2]) {
    basis = chebyshev_of_unit(2 * (log_x - log(bounds[1])) / log(bounds[2] / bounds[1]) - 1, n);
  }
  return basis;
}

// Every product of an element of `slow` with one of `fast`, the latter running fastest.
vector all_products(vector slow, vector fast) {
  return to_vector(fast * slow');
}

// The factor that normalises (E / low)^(1 - alpha) d ln E between low and high.
real power_law_norm(real alpha, real low, real high) {
  return (1 - alpha) / expm1((1 - alpha) * log(high / low));
}

// Normal, log-normal, uniform or log-uniform, up to a constant.
// prior = (1 if in the logarithm else 0, centre, 1 / width).
real log_prior(real x, vector prior) {
  real y = x;
  if (prior[1] > 0) {
    y = log(x);
  }
  return -0.5 * square(prior[3] * (y - prior[2])) - prior[1] * y;
}

// A parameter is a vector of one element when it is free, and of none when it is fixed.
int is_free(vector bounds) {
  return bounds[1] < bounds[2];
}

// Stan wants a proper interval even for a vector of no elements.
real upper_of(vector bounds) {
  return bounds[2] + (1 - is_free(bounds));
}

real free_or(vector free, real fixed) {
  return append_row(free, fixed)[1];
}
