# Calibration, recovery and null tests on simulated data, in shards.

from uhecrfit.studies.validation import design
from uhecrfit.studies.validation.design import CATALOGUE, RECOVERY_POINTS, SCENARIOS

VALIDATION = f"{RESULTS}/validation"
TRIALS = {
    **{name: getattr(settings.validation, one.size) for name, one in SCENARIOS.items()},
    "recovery": len(RECOVERY_POINTS) * settings.validation.each_recovery_point,
    "field_recovery": len(design.FIELD_RECOVERY_POINTS)
    * settings.validation.each_field_recovery_point,
    "scale_shift": settings.validation.scale_shift,
    **{f"null_{name}": settings.validation.null_skies for name in CATALOGUES},
}
# A trial of one array's protons without Stan takes less time than a job's start.
QUICK_STUDIES = {"recovery", *(f"null_{name}" for name in CATALOGUES)} | {
    name
    for name, one in SCENARIOS.items()
    if one.family == "protons" and len(one.observatories) == 1 and not one.through_stan
}
QUICK_SHARD_FACTOR = 5
SHARD_SIZES = {
    study: settings.validation.shard * (QUICK_SHARD_FACTOR if study in QUICK_STUDIES else 1)
    for study in TRIALS
}
SHARDS = [
    f"{VALIDATION}/trials/{study}.{first}-{min(first + SHARD_SIZES[study], count)}.ecsv"
    for study, count in TRIALS.items()
    for first in range(0, count, SHARD_SIZES[study])
]
VALIDATION_TABLES = [
    "calibration",
    "recovery_summary",
    "recovery",
    "scale_shift",
    "field_recovery",
    "null",
]
VALIDATION_FIGURES = ["ranks", "ranks_nuclei", "recovery", "field_recovery", "null"]
NULL_FITS = {f"null_{name}": f"{name}_joint_exact" for name in CATALOGUES}


rule validation_trials:
    input:
        unpack(trial_inputs),
        observatories=[plan.observatories[name] for name in ("auger2014", "auger2022", "ta2014")],
    output:
        trials=f"{VALIDATION}/trials/{{study}}.{{first}}-{{stop}}.ecsv",
    log:
        f"{RESULTS}/logs/validation/{{study}}.{{first}}-{{stop}}.log",
    wildcard_constraints:
        study=any_of(TRIALS),
        first=r"\d+",
        stop=r"\d+",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=2000,
        runtime=trial_minutes,
    params:
        code=lambda wildcards: sampling_code("validation_trials", trial_model(wildcards)),
        seed=settings.seed,
        study="{study}",
        trials=lambda wildcards: [int(wildcards.first), int(wildcards.stop)],
        repeats=trial_repeats,
        sampler=SAMPLER,
        settings=lambda wildcards: trial_model(wildcards).model_dump(
            mode="json", exclude_defaults=True
        ),
    script:
        script_path("validation_trials")


rule validation_results:
    input:
        trials=SHARDS,
        fits=fit_files(NULL_FITS.values(), ["summary.json"]),
    output:
        **{f"{name}_table": table_files(name, "validation") for name in VALIDATION_TABLES},
        **{f"{name}_figure": figure_files(name, "validation") for name in VALIDATION_FIGURES},
        verdict=f"{VALIDATION}/summary.json",
    log:
        f"{RESULTS}/logs/validation/results.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=800,
        runtime=5,
    params:
        code=code_of("validation_results"),
    script:
        script_path("validation_results")


rule validation_report:
    input:
        parts=report_parts(rules.validation_results.output, rules.fractions_table.output.ranking),
        verdict=rules.validation_results.output.verdict,
        fits=fit_files(NULL_FITS.values(), ["summary.json"]),
    output:
        report=marked_page(f"{VALIDATION}/report.html", "validation"),
    log:
        f"{RESULTS}/logs/reports/validation.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=600,
        runtime=5,
    params:
        code=code_of("report"),
        template="validation",
        context={"changed_fits": plan.changed_fits},
    script:
        script_path("report")


# After the report, so that a failure can be read about there.
rule validation_gate:
    input:
        verdict=rules.validation_results.output.verdict,
        report=rules.validation_report.output.report,
    output:
        passed=f"{VALIDATION}/passed.json",
    log:
        f"{RESULTS}/logs/validation/gate.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=300,
        runtime=5,
    params:
        code=code_of("validation_gate"),
    script:
        script_path("validation_gate")


rule validate:
    input:
        with_ancestors(rules.validation_gate.output),
    localrule: True
