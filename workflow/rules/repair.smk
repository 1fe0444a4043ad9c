# The way back to a whole directory from anything that `uhecrfit verify` reports.

from uhecrfit.io.manifest import read_records


rule repair:
    input:
        lambda wildcards: [
            path for name in read_records(Path(RESULTS)) if has_rule(path := f"{RESULTS}/{name}")
        ],
    log:
        f"{RESULTS}/logs/repair.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    script:
        script_path("repair")
