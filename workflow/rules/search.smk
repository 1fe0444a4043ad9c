# The likelihood-ratio search: its table, shards of isotropic skies, and its results.

from uhecrfit.tools.search.config import SEARCH_FIGURES

SEARCH = f"{RESULTS}/searches/{{search}}"
EXTENDED_SEARCHES = [name for name in plan.searches if name not in settings.searches]


rule search_likelihood:
    input:
        unpack(search_inputs),
    output:
        likelihood=f"{SEARCH}/likelihood.h5",
    log:
        f"{RESULTS}/logs/searches/{{search}}/likelihood.log",
    wildcard_constraints:
        search=any_of(plan.searches),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=search_memory_mb,
        runtime=15,
    params:
        code=code_of("search_likelihood"),
        settings=lambda wildcards: plan.searches[wildcards.search].scan_settings(),
    script:
        script_path("search_likelihood")


rule search_skies:
    input:
        likelihood=rules.search_likelihood.output.likelihood,
    output:
        skies=f"{SEARCH}/skies/{{skies}}.h5",
    log:
        f"{RESULTS}/logs/searches/{{search}}/skies_{{skies}}.log",
    wildcard_constraints:
        search=any_of(plan.searches),
        skies=r"\d+-\d+",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: 1200 + search_events(wildcards) // 200,
        runtime=shard_minutes,
    params:
        code=code_of("search_skies"),
        seed=settings.seed,
        skies="{skies}",
    script:
        script_path("search_skies")


rule search_results:
    input:
        unpack(search_inputs),
        likelihood=rules.search_likelihood.output.likelihood,
        shards=lambda wildcards: expand(
            rules.search_skies.output.skies,
            search=wildcards.search,
            skies=plan.searches[wildcards.search].shards(),
        ),
    output:
        summary=f"{SEARCH}/search.json",
        grids=[f"{SEARCH}/ts.h5", f"{SEARCH}/significance.fits"],
        table=table_files("scan", "searches/{search}"),
        figures=[
            path for kind in SEARCH_FIGURES for path in figure_files(kind, "searches/{search}")
        ],
        report=f"{SEARCH}/report.html",
    log:
        f"{RESULTS}/logs/searches/{{search}}/results.log",
    wildcard_constraints:
        search=any_of(plan.searches),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=search_memory_mb,
        runtime=10,
    params:
        code=code_of("search_results"),
        seed=settings.seed,
        settings=lambda wildcards: plan.searches[wildcards.search].scan_settings(),
        target=lambda wildcards: "searches" if wildcards.search in settings.searches else "extended",
    script:
        script_path("search_results")


rule extended_searches:
    input:
        summaries=expand(rules.search_results.output.summary, search=EXTENDED_SEARCHES),
        grids=expand(rules.search_results.output.grids, search=EXTENDED_SEARCHES),
    output:
        **{kind: figure_files(f"search_{kind}") for kind in SEARCH_FIGURES},
        table=table_files("search"),
    log:
        f"{RESULTS}/logs/tables/search.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=800,
        runtime=5,
    params:
        code=code_of("extended_searches"),
    script:
        script_path("extended_searches")


rule searches:
    input:
        with_ancestors(expand(rules.search_results.output, search=list(settings.searches))),
    localrule: True
