# Downloads, and the event lists and catalogues that are known by name.

from uhecrfit.io.downloads import known_downloads
from uhecrfit.data.named import NAMED_CATALOGUES, NAMED_EVENTS


rule download:
    output:
        file=f"{RESULTS}/downloads/{{file}}",
    log:
        f"{RESULTS}/logs/downloads/{{file}}.log",
    wildcard_constraints:
        file=any_of(known_downloads()),
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=300,
        runtime=5,
        # Not among the params, because a change in those would rerun everything downstream.
        mirror=settings.mirror or "",
    params:
        sha256=lambda wildcards: known_downloads()[wildcards.file].sha256,
    script:
        script_path("download")


rule named_events:
    input:
        sources=lambda wildcards: [
            f"{RESULTS}/downloads/{file}" for file in NAMED_EVENTS[wildcards.name].files
        ],
    output:
        events=f"{RESULTS}/events/{{name}}.ecsv",
    log:
        f"{RESULTS}/logs/events/{{name}}.log",
    wildcard_constraints:
        name=any_of(NAMED_EVENTS),
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: 300 + NAMED_EVENTS[wildcards.name].rows // 200,
        runtime=2,
    params:
        code=code_of("named_events"),
        name="{name}",
    script:
        script_path("named_events")


rule named_catalogue:
    input:
        sources=lambda wildcards: [
            f"{RESULTS}/downloads/{file}" for file in NAMED_CATALOGUES[wildcards.name].files
        ]
        or f"{RESOURCES}/{wildcards.name}.ecsv",
    output:
        catalogue=f"{RESULTS}/catalogues/{{name}}.ecsv",
    log:
        f"{RESULTS}/logs/catalogues/{{name}}.log",
    wildcard_constraints:
        name=any_of(NAMED_CATALOGUES),
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: 300 + NAMED_CATALOGUES[wildcards.name].rows // 200,
        runtime=2,
    params:
        code=code_of("named_catalogue"),
        name="{name}",
    script:
        script_path("named_catalogue")
