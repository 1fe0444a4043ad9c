# Functions that give a job its inputs, parameters and resources from its wildcards.


# For own_data.smk


def reading_options(entry):
    return entry.model_dump(exclude_defaults=True, exclude={"file", "observatory"})


# For lens.smk


def lens_file(choice):
    return f"{RESULTS}/lenses/{field_name(choice)}.h5"


def field_definition(wildcards):
    return str(field_path(GALACTIC_FIELDS[wildcards.field]))


# For fits.smk


def data_inputs(tables):
    """The events, the catalogue, and under their own names the files that the model reads."""
    return {
        "events": [f"{RESULTS}/events/{table.events}.ecsv" for table in tables],
        "observatories": [table.observatory for table in tables],
        "catalogue": f"{RESULTS}/catalogues/{tables[0].catalogue}.ecsv",
        **model_inputs(tables[0].artefacts),
    }


def model_inputs(artefacts):
    return {f"model_{name}": f"{RESULTS}/{path}" for name, path in artefacts.items()}


def posterior_inputs(fit):
    downloads = {
        name: f"downloads/{file}" for name, file in needs_of(fit.model).downloads().items()
    }
    return {
        **data_inputs(fit.tables),
        **model_inputs(downloads),
        **{f"model_{name}": str(path) for name, path in needs_of(fit.model).own_files().items()},
    }


def table_paths(names):
    return [f"{RESULTS}/likelihoods/{name}.h5" for name in names]


def fit_inputs(wildcards):
    fit = plan.fits[wildcards.fit]
    return posterior_inputs(fit) | {"tables": table_paths(table.name for table in fit.tables)}


def fit_params(fits):
    """What a job needs to know of each of its fits, by name."""
    return {
        name: {"request": fit.request, "tables": [table.name for table in fit.tables]}
        for name, fit in fits.items()
    }


def model_figures(wildcards):
    kinds = plan.fits[wildcards.fit].model.figures
    return [path for kind in kinds for path in figure_files(kind, f"fits/{wildcards.fit}")]


def executable(program):
    return f"{RESULTS}/stan/{program}" if BACKEND == "cmdstan" else []


def fit_executable(model):
    return executable(needs_of(model).program) if model.drawn_by_stan else []


def sampler_of(model):
    """A fit that Stan does not draw is the same whichever back end this host has."""
    return SAMPLER if model.drawn_by_stan else settings.sampler.model_dump()


def sampling_code(script, model):
    """The fingerprint of a job that samples, which covers its Stan program too."""
    return fingerprint(code_of(script, model.model), program_code(needs_of(model).program))


# For search.smk


def search_inputs(wildcards):
    entry = plan.searches[wildcards.search]
    return {
        "events": [f"{RESULTS}/events/{name}.ecsv" for name in entry.events],
        "observatories": [plan.observatories[name] for name in entry.events],
        "catalogue": f"{RESULTS}/catalogues/{entry.catalogue}.ecsv",
        "response": NUCLEI_RESPONSE if entry.attenuation == "nuclei" else [],
    }


def search_events(wildcards):
    return sum(map(plan.event_rows, plan.searches[wildcards.search].events))


def search_memory_mb(wildcards):
    sources = plan.source_rows(plan.searches[wildcards.search].catalogue)
    return 1000 + sources // 150 + search_events(wildcards) // 100


def shard_minutes(wildcards):
    first, stop = map(int, wildcards.skies.split("-"))
    # Several lists take up to three times as long for each event.
    lists = len(plan.searches[wildcards.search].events)
    events = (stop - first) * search_events(wildcards) * (1 if lists == 1 else 3)
    return 5 + events // 20_000_000


# For extended.smk


def scan_minutes(wildcards):
    pairs = plan.event_rows("auger2022") * plan.source_rows(wildcards.catalogue)
    return 5 + len(settings.extended.scan_eev) * pairs // 50_000_000


def scan_settings(wildcards):
    name = f"auger2022_{wildcards.catalogue}"
    return [fit.request["settings"] for fit in (plan.fits[name], plan.directions_only(name))]


# For nuclei.smk


def evidence_size(wildcards):
    fit = UNDER_FIELDS[wildcards.catalogue]
    return needs_of(fit.model).fit_job_size(
        plan.event_rows("auger2022"), plan.source_rows(fit.catalogue)
    )


# For validation.smk


def trial_model(wildcards):
    """Isotropic skies are fitted as the real one is."""
    if wildcards.study in NULL_FITS:
        return plan.fits[NULL_FITS[wildcards.study]].model
    if wildcards.study == "field_recovery":
        return design.field_recovery_model(None)
    return SCENARIOS.get(wildcards.study, SCENARIOS["weak"]).model()


def trial_repeats(wildcards):
    sizes = settings.validation
    is_field = wildcards.study == "field_recovery"
    return sizes.each_field_recovery_point if is_field else sizes.each_recovery_point


def trial_minutes(wildcards):
    minutes = 2 * (int(wildcards.stop) - int(wildcards.first))
    return 5 + minutes // (QUICK_SHARD_FACTOR if wildcards.study in QUICK_STUDIES else 1)


def trial_inputs(wildcards):
    study, model = wildcards.study, trial_model(wildcards)
    catalogue = study.removeprefix("null_") if study in NULL_FITS else CATALOGUE
    through_stan = study in SCENARIOS and SCENARIOS[study].through_stan
    fields = design.RECOVERY_FIELDS if study == "field_recovery" else ()
    return {
        **{f"model_{field}": lens_file(field) for field in fields},
        **model_inputs(
            {name: f"downloads/{file}" for name, file in needs_of(model).downloads().items()}
        ),
        "catalogue": f"{RESULTS}/catalogues/{catalogue}.ecsv",
        "fit": fit_files([NULL_FITS[study]]) if study in NULL_FITS else [],
        "executable": executable(needs_of(model).program) if through_stan else [],
        **model_inputs(needs_of(model).artefacts(model.table_spec("auger"))),
    }
