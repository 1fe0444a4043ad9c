target += log_prior(alpha, alpha_prior);
target += log_prior(deflection, deflection_prior) + log(deflection);

if (prior_on_fraction) {
  // The last term turns a density in (f, total flux) into one in the two fluxes.
  target += (f_prior[1] - 1) * log(source_flux) + (f_prior[2] - 1) * log(F0)
            - (sum(f_prior) - 2) * log(source_flux + F0)
            + log_prior(source_flux + F0, total_flux_prior) - log(source_flux + F0);
} else {
  target += log_prior(K * luminosity_per_flux * source_flux, total_L_prior) + log_prior(F0, F0_prior);
}
// The Jacobian from the two fluxes to (log_count, f_detected).
target += log(source_flux / f_detected) + log(F0 / (1 - f_detected));
