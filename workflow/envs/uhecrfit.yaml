# The environment of the rules, for `--sdm conda`. It must not hold Snakemake: a job unpickles an
# object from the host's Snakemake, and imports that, and uhecrfit, from the host's search path.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - astropy>=7
  # Pinned, so that another version is another environment, and the programs are compiled again.
  - cmdstan=2.39.0
  - cmdstanpy>=1.3,<2
  - filelock>=3.24
  - h5netcdf>=1.3
  - h5py>=3.11
  - healpy>=1.17
  - jinja2>=3.1
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0.1
  - openpyxl>=3.1
  - pandas>=2.2
  - pillow>=10
  - pooch>=1.8
  - pydantic>=2.7
  - pyerfa>=2
  - pygments>=2.15
  - pyyaml>=6
  - requests>=2.31
  - rich>=13
  - scipy>=1.15
  - threadpoolctl>=3.5
