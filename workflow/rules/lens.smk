# The lens of each Galactic field, from shards that a cluster can spread, and the field's figures.

from uhecrfit.io.field_names import field_name, field_names, field_path

# By name, each field that may be asked for: a bundled field's name, or the path of a user's file.
GALACTIC_FIELDS = {field_name(choice): choice for choice in field_names()} | plan.own_fields
LENS_GRID = "standard"
LENS_SHARDS = 2
FIELD_FIGURES = ["field_deflection", "field_magnification", "field_images", "field_entries"]


rule lens_shard:
    input:
        definition=field_definition,
    output:
        shard=f"{RESULTS}/lenses/shards/{{field}}/{{shard}}.h5",
    log:
        f"{RESULTS}/logs/lenses/{{field}}/shard_{{shard}}.log",
    wildcard_constraints:
        field=any_of(GALACTIC_FIELDS),
        shard=any_of(map(str, range(LENS_SHARDS))),
    priority: 1
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=600,
        runtime=5,
    params:
        code=code_of("lens_shard"),
        field=lambda wildcards: GALACTIC_FIELDS[wildcards.field],
        grid=LENS_GRID,
        shard=lambda wildcards: int(wildcards.shard),
        shards=LENS_SHARDS,
    script:
        script_path("lens_shard")


rule lens:
    input:
        definition=field_definition,
        shards=expand(rules.lens_shard.output.shard, shard=range(LENS_SHARDS), allow_missing=True),
    output:
        lens=f"{RESULTS}/lenses/{{field}}.h5",
    log:
        f"{RESULTS}/logs/lenses/{{field}}/lens.log",
    wildcard_constraints:
        field=any_of(GALACTIC_FIELDS),
    priority: 1
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        # Enough to make the lens again on the fine grid, should it fail its check.
        mem_mb=1000,
        runtime=15,
    params:
        code=code_of("lens"),
        field=lambda wildcards: GALACTIC_FIELDS[wildcards.field],
        grid=LENS_GRID,
    script:
        script_path("lens")


rule plot_field:
    input:
        lenses=[lens_file(name) for name in field_names()],
        events=f"{RESULTS}/events/auger2022.ecsv",
        catalogue=f"{RESULTS}/catalogues/starbursts44.ecsv",
    output:
        **{name: figure_files(name) for name in FIELD_FIGURES},
        entries=f"{RESULTS}/lenses/entries.ecsv",
    log:
        f"{RESULTS}/logs/figures/field.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=1200,
        runtime=10,
    params:
        code=code_of("plot_field"),
        map_rigidity_ev=10.0,
        brightest_sources=4,
        image_fields=["uf23_base", "jf12"],
        most_energetic_events=10,
    script:
        script_path("plot_field")
