# The propagation of nuclei: its response, the comparison with CRPropa, and each element's reach.

from uhecrfit.data.nuclear import NUCLEAR_FILES
from uhecrfit.io.observatories import load_observatory
from uhecrfit.paths import RESOURCES

NUCLEI_RESPONSE = f"{RESULTS}/nuclei/response.h5"


rule nuclei_response:
    input:
        tables=[f"{RESULTS}/downloads/{file}" for file in NUCLEAR_FILES],
    output:
        response=NUCLEI_RESPONSE,
    log:
        f"{RESULTS}/logs/nuclei/response.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=700,
        runtime=5,
    params:
        code=code_of("nuclei_response"),
    script:
        script_path("nuclei_response")


rule propagation_comparison:
    input:
        response=NUCLEI_RESPONSE,
        crpropa=str(RESOURCES / "crpropa_propagation.csv"),
    output:
        table=table_files("propagation", "nuclei"),
        figure=figure_files("propagation", "nuclei"),
    log:
        f"{RESULTS}/logs/nuclei/propagation.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=700,
        runtime=3,
    params:
        code=code_of("propagation_comparison"),
    script:
        script_path("propagation_comparison")


rule propagation_reach:
    input:
        response=NUCLEI_RESPONSE,
    output:
        half_distances=f"{RESULTS}/nuclei/half_energy_distances.ecsv",
        attenuation=f"{RESULTS}/nuclei/attenuation.ecsv",
        figure=figure_files("reach", "nuclei"),
    log:
        f"{RESULTS}/logs/nuclei/reach.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=700,
        runtime=3,
    params:
        code=code_of("propagation_reach"),
        threshold_eev=load_observatory("auger2022").threshold_eev,
        # The spectrum of the nuclei in the comparison with CRPropa.
        alpha=0.0,
        log10_cutoff=18.7,
    script:
        script_path("propagation_reach")
