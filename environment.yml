# The conda route, which brings CmdStan and so needs no stanli. From this directory:
#   conda env create -f environment.yml && conda activate uhecrfit && pip install --no-deps .
name: uhecrfit
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - astropy>=7
  - cmdstan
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
  - pip
  # conda-forge has no Snakemake.
  - pip:
      - snakemake>=9.5,<10
