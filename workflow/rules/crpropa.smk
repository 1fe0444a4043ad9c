# The comparison with CRPropa, on the authors' run, a user's file or a run of our own.

from math import ceil

from uhecrfit.studies.crpropa.settings import PAPER_ALPHA, PAPER_SOURCE_FRACTION

CRPROPA_COMPARISON = f"{RESULTS}/crpropa/comparison.json"
CRPROPA_SHARD = f"{RESULTS}/crpropa/shards/{{shard}}.h5"

if settings.crpropa.run:
    CRPROPA_ORIGIN = "run"
    CRPROPA_HITS = expand(CRPROPA_SHARD, shard=range(settings.crpropa.shards))
elif settings.crpropa.file:
    CRPROPA_ORIGIN = "file"
    CRPROPA_HITS = [settings.crpropa.file]
else:
    CRPROPA_ORIGIN = "authors"
    CRPROPA_HITS = [f"{RESULTS}/downloads/paper_crpropa_events.txt"]


if settings.crpropa.run:

    rule crpropa_shard:
        input:
            catalogue=f"{RESULTS}/catalogues/sbg.ecsv",
        output:
            hits=CRPROPA_SHARD,
        log:
            f"{RESULTS}/logs/crpropa_shard_{{shard}}.log",
        wildcard_constraints:
            shard=r"0|[1-9]\d*",
        conda:
            "../envs/uhecrfit.yaml"
        resources:
            # The field and its Fourier transform each take 12 bytes a point.
            mem_mb=500 + ceil(25e-6 * settings.crpropa.grid_points**3),
            runtime=10 + ceil(settings.crpropa.protons_per_shard / 1000),
        params:
            code=code_of("crpropa_shard"),
            seed=settings.seed,
            shard=lambda wildcards: int(wildcards.shard),
            protons=settings.crpropa.protons_per_shard,
            field_ng=settings.crpropa.rms_field_ng,
            grid_points=settings.crpropa.grid_points,
        script:
            script_path("crpropa_shard")


rule crpropa_sample:
    input:
        hits=CRPROPA_HITS,
        catalogue=f"{RESULTS}/catalogues/sbg.ecsv",
        observatory=str(RESOURCES / "observatories" / "auger2014.yaml"),
        arrival_energies=ARRIVAL_ENERGIES,
    output:
        events=f"{RESULTS}/events/crpropa_sample.ecsv",
    log:
        f"{RESULTS}/logs/crpropa_sample.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        # Gzipped text grows about thirty times on its way into arrays.
        mem_mb=lambda wildcards, input: 600 + ceil(30 * input.size_mb),
        runtime=lambda wildcards, input: 5 + ceil(input.size_mb / 100),
    params:
        code=code_of("crpropa_sample"),
        seed=settings.seed,
        origin=CRPROPA_ORIGIN,
        f=PAPER_SOURCE_FRACTION,
        alpha=PAPER_ALPHA,
        field_ng=settings.crpropa.rms_field_ng,
    script:
        script_path("crpropa_sample")


rule crpropa_comparison:
    input:
        hits=CRPROPA_HITS,
        arrival_energies=ARRIVAL_ENERGIES,
    output:
        figure=figure_files("crpropa_comparison"),
        numbers=CRPROPA_COMPARISON,
    log:
        f"{RESULTS}/logs/crpropa_comparison.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards, input: 600 + ceil(30 * input.size_mb),
        runtime=lambda wildcards, input: 5 + ceil(input.size_mb / 100),
    params:
        code=code_of("crpropa_comparison"),
        origin=CRPROPA_ORIGIN,
        field_ng=settings.crpropa.rms_field_ng,
    script:
        script_path("crpropa_comparison")
