# Energy losses: the loss lengths, and the energy with which a proton arrives.

from uhecrfit.io.observatories import load_observatory


rule arrival_energies:
    output:
        energies=ARRIVAL_ENERGIES,
    log:
        f"{RESULTS}/logs/losses/arrival_energies.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=300,
        runtime=2,
    params:
        code=code_of("arrival_energies"),
    script:
        script_path("arrival_energies")


rule loss_lengths:
    output:
        table=f"{RESULTS}/losses/loss_lengths.ecsv",
    log:
        f"{RESULTS}/logs/losses/loss_lengths.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=300,
        runtime=2,
    params:
        code=code_of("loss_lengths"),
        redshifts=[0.0, 0.1],
    script:
        script_path("loss_lengths")


rule plot_loss_lengths:
    input:
        table=rules.loss_lengths.output.table,
    output:
        figure=marked_figure("loss_lengths", "The model"),
    log:
        f"{RESULTS}/logs/figures/loss_lengths.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=400,
        runtime=2,
    params:
        code=code_of("plot_loss_lengths"),
        threshold_eev=load_observatory("auger2014").threshold_eev,
    script:
        script_path("plot_loss_lengths")
