# The user's own event lists and catalogues.


rule own_events:
    input:
        file=lambda wildcards: settings.events[wildcards.name].file,
        observatory=lambda wildcards: plan.observatories[wildcards.name],
    output:
        events=f"{RESULTS}/events/{{name}}.ecsv",
    log:
        f"{RESULTS}/logs/events/{{name}}.log",
    wildcard_constraints:
        name=any_of(settings.events),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: 600 + plan.event_rows(wildcards.name) // 100,
        runtime=5,
    params:
        code=code_of("own_events"),
        options=lambda wildcards: reading_options(settings.events[wildcards.name]),
    script:
        script_path("own_events")


rule own_catalogue:
    input:
        file=lambda wildcards: settings.catalogues[wildcards.name].file,
    output:
        catalogue=f"{RESULTS}/catalogues/{{name}}.ecsv",
    log:
        f"{RESULTS}/logs/catalogues/{{name}}.log",
    wildcard_constraints:
        name=any_of(settings.catalogues),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: 600 + plan.source_rows(wildcards.name) // 200,
        runtime=10,
    params:
        code=code_of("own_catalogue"),
        options=lambda wildcards: reading_options(settings.catalogues[wildcards.name]),
    script:
        script_path("own_catalogue")
