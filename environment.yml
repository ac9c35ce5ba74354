# hqme and its tools as a conda environment. In the checkout:
#   conda env create -f environment.yml     (or mamba, or micromamba)
#   make ENVIRONMENT=hqme figures
# The bounds are those of pyproject.toml. Unlike .venv, the versions are not locked.
name: hqme
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.15
  - make
  # The solvers, the command line and the figures
  - numpy>=2.0.1
  - scipy>=1.15
  - numba>=0.61
  - matplotlib-base>=3.9
  - tqdm>=4.66
  - lazy-loader>=0.4
  - xarray>=2025.8
  - h5netcdf>=1.3
  - h5py>=3.11
  - hydra-core>=1.3.2,<1.4
  - pyyaml>=6.0.1
  - openpyxl>=3.1.2
  - papermill>=2.6
  - ipykernel>=6.29
  - threadpoolctl>=3.5
  # Notebooks, the report and the tests
  - ipywidgets>=8.1
  - jupyter>=1.1.1
  - typst-py>=0.13.2
  - nbval>=0.11
  - pytest>=8.2
  - pytest-xdist>=3.6.1
  - psutil>=7
  - hypothesis>=6.112
  - mpmath>=1.3
  - qutip>=5.1
  - ruff>=0.12
  - mypy>=1.15
  - types-pyyaml>=6.0.12
  - types-tqdm>=4.66
  - hatchling>=1.27
  - editables>=0.5
  - pip
  - pip:
      # conda-forge lacks Hydra's two launchers
      - hydra-joblib-launcher>=1.2
      - hydra-submitit-launcher>=1.2
      - -e .
