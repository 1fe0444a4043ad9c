"""Small problems for the model with nuclei, and its rates by plain sums over every nucleus."""

from dataclasses import dataclass, replace

import healpy
import numpy as np
from scipy import stats

from support import FOUR_SOURCES
from uhecrfit.data.composition import MassMoments, Spectrum
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.data.samples import DataSet, Events
from uhecrfit.data.sky import ra_dec_deg
from uhecrfit.io.galactic_fields import load_field
from uhecrfit.io.observatories import load_observatory
from uhecrfit.models.nuclei.datasets.spectrum import Bins
from uhecrfit.models.nuclei.inputs import Physics
from uhecrfit.models.nuisances import detector_at
from uhecrfit.models.registry import builder_of, checked_model
from uhecrfit.physics.deflection import concentration, deflection_kappa, measured_direction_density
from uhecrfit.physics.exposure import exposure_km2_yr, smeared_exposure_km2_yr
from uhecrfit.physics.galactic_field.tracking import track
from uhecrfit.physics.nuclei.injection import emitted_numbers

AUGER, TA = load_observatory("auger2022"), load_observatory("ta2014")
SHARES = {"H": 0.1, "He": 0.2, "N": 0.45, "Si": 0.2, "Fe": 0.05}
TRUTH = {"alpha": 0.8, "log10_cutoff": 18.7, "f": 0.4, "blur": 12.0, "B": 8.0, "total_flux": 6e-4}
TRUTH |= {f"share_{name}": share for name, share in SHARES.items()}
TRUTH |= {"spectrum_norm": 1.0, "mean_ln_a_pull": 0.5, "var_ln_a_pull": -0.5}
# With these settings a model fits a spectrum and masses, which the tests then replace.
WITH_TABLES = {"spectrum": "auger2021", "masses": "auger2019_epos"}


def model_of(**settings):
    return checked_model({"model": "nuclei"} | settings, [AUGER, TA], "The test")


def simulation_of(model, files, catalogue=FOUR_SOURCES, array=AUGER, point=TRUTH, seed=1, spread=0):
    detector = replace(detector_at(point, array, array.threshold_eev), error_spread=spread)
    return builder_of(model).simulator(catalogue, files)(
        point, detector, np.random.default_rng(seed)
    )


def data_of(events, array=AUGER):
    return DataSet(array.name, events, array, array.threshold_eev)


def composition_of(model, files, seed=2):
    """A spectrum with errors of 3%, and moments of ln A, simulated at TRUTH."""
    low_eev, rows = 10 * 1.44 ** np.arange(3), np.ones(4)
    error = 0.03 * Sums(model, files, TRUTH).intensity(low_eev * 1.2)
    spectrum = Spectrum(
        name="invented",
        label="Invented",
        low_eev=low_eev,
        high_eev=low_eev * 1.44,
        intensity=error,
        error_low=error,
        error_up=error,
    )
    masses = MassMoments(
        name="invented",
        label="Invented",
        energy_eev=np.array([12.0, 18, 30, 50]),
        mean=rows,
        mean_error=0.1 * rows,
        mean_systematic=0.3 * rows,
        variance=rows,
        variance_error=0.3 * rows,
        variance_systematic=0.2 * rows,
    )
    like, builder = (
        {"spectrum": Bins(spectrum), "masses": masses},
        builder_of(model_of(**WITH_TABLES)),
    )
    return builder.replicas(like, TRUTH, FOUR_SOURCES, files, np.random.default_rng(seed))


def with_own_masses(simulation, ln_a_error, rng):
    """The simulated events, each with a measurement of its ln A."""
    ln_a = rng.normal(np.log(simulation.truth["mass_number"]), ln_a_error)
    return replace(simulation.events, ln_a=ln_a, ln_a_error=np.full(len(ln_a), ln_a_error))


def posterior_of(model, data_sets, files, other_data=None, catalogue=FOUR_SOURCES):
    return builder_of(model).posterior(data_sets, catalogue, files, other_data=other_data)


def predictor_of(posterior):
    return builder_of(posterior.model).predictor(posterior)


def as_points(*points):
    return {name: np.array([one[name] for one in points], float) for name in points[0]}


@dataclass
class Sums:
    """The equations of docs/nuclei.md at one point, with no table and no interpolation."""

    model: object
    files: dict
    point: dict
    catalogue: object = FOUR_SOURCES

    def __post_init__(self):
        point, response = self.point, Physics(self.files).response
        shares = [point[f"share_{name}"] for name in ELEMENTS]
        emitted = emitted_numbers(
            response.rigidity_ev, point["alpha"], point["log10_cutoff"], shares
        )
        sources = response.arriving(emitted, response.source_weights(self.catalogue.distance_mpc))
        sources *= self.catalogue.flux_shares(self.model.weights)[:, None, None]
        background = response.arriving(emitted, response.background_weights(self.model.evolution))
        self.response, flux = response, point["total_flux"]
        # Axes: (source,) species, true energy.
        self.sources = flux * point["f"] * sources / self._at(40, sources.sum(axis=(0, 1)))
        self.background = flux * (1 - point["f"]) * background / self._at(40, background.sum(0))
        self.rigidity_ev = response.energy_eev / response.charge[:, None]

    def _at(self, energy_eev, numbers):
        """dN/dE, by a cubic through the nearest four nodes."""
        nodes, found = np.log(self.response.energy_eev), []
        for energy in np.atleast_1d(energy_eev):
            near = np.argsort(np.abs(nodes - np.log(energy)))[:4]
            at_energy = np.polyfit(nodes[near] - np.log(energy), numbers[near], 3)[-1]
            found.append(at_energy / (energy * self.response.log_step))
        return np.array(found)

    @property
    def all_sky(self):
        return self.sources.sum(axis=0) + self.background

    def intensity(self, measured_eev):
        scale = self.point.get("energy_scale_auger", 1)
        return self._at(measured_eev / scale, self.all_sky.sum(axis=0)) / (4 * np.pi * scale)

    def moments(self, measured_eev):
        true_eev = measured_eev / self.point.get("energy_scale_auger", 1)
        count, first, second = (
            self._at(true_eev, self.response.ln_a**power @ self.all_sky) for power in range(3)
        )
        return np.array([first / count, second / count - (first / count) ** 2])

    def _kappa(self, source):
        if self.model.deflection == "B":
            distance_mpc = self.catalogue.distance_mpc[source]
            return deflection_kappa(self.rigidity_ev, self.point["B"], distance_mpc)
        return (np.radians(self.point["blur"]) * 10 / self.rigidity_ev) ** -2

    def passing(self, array):
        true_eev = self.response.energy_eev * self.point.get(f"energy_scale_{array.site}", 1)
        return stats.norm.sf(array.threshold_eev, true_eev, array.energy_resolution * true_eev)

    def _outside(self, directions, needed):
        """Each direction beyond the Galaxy, for each cell that is needed: (n, cells, 3)."""
        if not self.model.galactic_field:
            return directions[:, None]
        field = load_field(self.model.galactic_field)
        return track(field, directions[:, None], self.rigidity_ev[needed]).outside

    def _by_source(self, directions, resolution_deg, needed):
        """Yield each source's flux per steradian in the cells that are needed: (n, cells)."""
        outside = self._outside(directions, needed)
        for source, direction in enumerate(self.catalogue.directions):
            density = measured_direction_density(
                np.maximum(1 - outside @ direction, 0),
                self._kappa(source)[needed],
                concentration(resolution_deg),
            )
            yield np.nan_to_num(density, nan=1 / (4 * np.pi)) * self.sources[source][needed]

    def rates(self, data):
        """Without the exposure at the event: (events, sources and then background, species)."""
        events, site = data.events, data.observatory.site
        true_eev = self.response.energy_eev * self.point.get(f"energy_scale_{site}", 1)
        rates = np.zeros((len(events), len(self.catalogue) + 1, len(self.response.charge)))
        for row, resolution in enumerate(data.energy_resolutions):
            kernel = stats.norm.pdf(events.energy_eev[row], true_eev, resolution * true_eev)
            kernel = kernel * (kernel > 1e-6 * kernel.max()) * np.ones((rates.shape[2], 1))
            if events.ln_a is not None and np.isfinite(events.ln_a[row]):
                masses = stats.norm.pdf(
                    events.ln_a[row], self.response.ln_a, events.ln_a_error[row]
                )
                kernel *= masses[:, None]
            needed, cells = kernel > 0, np.zeros_like(kernel)
            blur_deg, direction = data.angular_resolutions_deg[row], events.directions[row, None]
            for source, flux in enumerate(self._by_source(direction, blur_deg, needed)):
                cells[needed] = flux[0]
                rates[row, source] = np.sum(cells * kernel, axis=1)
            rates[row, -1] = np.sum(self.background * kernel, axis=1) / (4 * np.pi)
        return rates * self.point.get(f"exposure_{site}", 1)

    def source_flux(self, array, directions):
        """The sources' flux that is measured above the threshold, per steradian."""
        passing = self.passing(array) * np.ones((len(self.rigidity_ev), 1))
        needed = passing * self.all_sky > 1e-5 * np.sum(passing * self.all_sky)
        flux = sum(self._by_source(directions, array.angular_resolution_deg, needed))
        return flux @ passing[needed]

    def counts(self, array):
        """The events that are expected from the sources, and from the background."""
        passing, sources = self.passing(array), 0.0
        if self.model.galactic_field:
            sky = np.column_stack(healpy.pix2vec(12, np.arange(12 * 12**2)))
            exposure = exposure_km2_yr(array, ra_dec_deg(sky)[1])
            flux = self.source_flux(array, sky[exposure > 0])
            sources = 4 * np.pi * flux @ exposure[exposure > 0] / len(sky)
        else:
            needed = passing * self.all_sky > 1e-9 * np.sum(passing * self.all_sky)
            for source, dec_deg in enumerate(self.catalogue.dec_deg):
                exposure = smeared_exposure_km2_yr(array, [dec_deg], self._kappa(source)[needed])
                sources += exposure[0] @ (self.sources[source] * passing)[needed]
        background = np.sum(self.background @ passing) * array.total_exposure_km2_sr_yr / 4 / np.pi
        return np.array([sources, background]) * self.point.get(f"exposure_{array.site}", 1)

    def log_likelihood(self, data_sets):
        """Of the events, given their number."""
        log_rates = sum(np.log(self.rates(data).sum(axis=(1, 2))).sum() for data in data_sets)
        count = sum(self.counts(data.observatory).sum() for data in data_sets)
        return log_rates - sum(len(data.events) for data in data_sets) * np.log(count)


def integral_of_the_rate(model, files, point, catalogue=FOUR_SOURCES):
    """Over measured energy and direction, by quasi-Monte Carlo, in units of the expected count."""
    unit = stats.qmc.Sobol(3, seed=5).random_base2(13)
    # A table has its events by rising energy.
    u, v, w = unit[np.argsort(unit[:, 2])].T
    sines, slope = np.sin(np.radians([-90, 45])), 3.5
    dec_deg = np.degrees(np.arcsin(sines[0] + v * np.ptp(sines)))
    energy_eev = AUGER.threshold_eev * (1 - w) ** (1 / (1 - slope))
    events = Events(360 * u, dec_deg, energy_eev)
    density = (slope - 1) / AUGER.threshold_eev * (energy_eev / AUGER.threshold_eev) ** -slope
    weights = exposure_km2_yr(AUGER, events.dec_deg) * 2 * np.pi * np.ptp(sines) / density

    posterior = posterior_of(model, [data_of(events)], files, catalogue=catalogue)
    ((listed,),), state = posterior.event_lists, posterior.state(point)
    states = (replace(state, with_directions=seen) for seen in (True, False))
    rates = (np.hstack(list(listed.densities(one, state.factors))) for one in states)
    return [np.mean(one * weights) / listed.counts(state).sum() for one in rates]
