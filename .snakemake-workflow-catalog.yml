usage:
  mandatory-flags:
    desc: >-
      Install the uhecrfit package beside Snakemake first (pip install . in a clone), since the
      rules call it. Name the target demo for a run that needs no download.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: false
