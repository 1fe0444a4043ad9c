"""Energy losses: the loss lengths, and the energy with which a proton arrives."""


rule arrival_energies:
    input:
        code=code_of("arrival_energies"),
    output:
        energies=ARRIVAL_ENERGIES,
    params:
        results=RESULTS,
    log:
        log_file("losses/arrival_energies"),
    localrule: True
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    conda:
        "../envs/uhecrfit.yaml"
    script:
        "../scripts/arrival_energies.py"
