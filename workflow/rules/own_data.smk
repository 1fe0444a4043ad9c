# The user's own event lists and catalogues.


rule own_events:
    input:
        file=lambda wildcards: settings.events[wildcards.name].file,
        observatory=lambda wildcards: plan.observatories[wildcards.name],
        code=code_of("own_events"),
    output:
        events=events_file("{name}"),
    log:
        log_file("events/{name}"),
    wildcard_constraints:
        name=any_of(settings.events),
    conda:
        "../envs/uhecrfit.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: 600 + plan.event_rows(wildcards.name) // 100,
        runtime=5,
    params:
        options=lambda wildcards: reading_options(settings.events[wildcards.name]),
    script:
        "../scripts/own_events.py"


rule own_catalogue:
    input:
        file=lambda wildcards: settings.catalogues[wildcards.name].file,
        code=code_of("own_catalogue"),
    output:
        catalogue=catalogue_file("{name}"),
    log:
        log_file("catalogues/{name}"),
    wildcard_constraints:
        name=any_of(settings.catalogues),
    conda:
        "../envs/uhecrfit.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: 600 + plan.source_rows(wildcards.name) // 200,
        runtime=10,
    params:
        options=lambda wildcards: reading_options(settings.catalogues[wildcards.name]),
    script:
        "../scripts/own_catalogue.py"
