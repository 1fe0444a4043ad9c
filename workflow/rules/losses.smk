# Energy losses: the loss lengths, and the energy with which a proton arrives.

from uhecrfit.io.observatories import load_observatory


rule arrival_energies:
    input:
        code=code_of("arrival_energies"),
    output:
        energies=ARRIVAL_ENERGIES,
    log:
        log_file("losses/arrival_energies"),
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    script:
        "../scripts/arrival_energies.py"


rule loss_lengths:
    input:
        code=code_of("loss_lengths"),
    output:
        table=f"{RESULTS}/losses/loss_lengths.ecsv",
    log:
        log_file("losses/loss_lengths"),
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    params:
        redshifts=[0.0, 0.1],
    script:
        "../scripts/loss_lengths.py"


rule plot_loss_lengths:
    input:
        table=rules.loss_lengths.output.table,
        code=code_of("plot_loss_lengths"),
    output:
        figure=figure_files("loss_lengths"),
    log:
        log_file("figures/loss_lengths"),
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    threads: 1
    resources:
        mem_mb=400,
        runtime=2,
    params:
        threshold_eev=load_observatory("auger2014").threshold_eev,
    script:
        "../scripts/plot_loss_lengths.py"
