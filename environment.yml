# conda env create -f environment.yml && conda activate refugia && refugia figures
# A test keeps this list in step with pyproject.toml.
name: refugia
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13 # Binder reads only an exact version, and would otherwise start from 3.10
  - make
  - pip
  - contourpy>=1.3
  - cycler>=0.12
  - filelock>=3.25
  - heyoka.py>=7.13.2,<7.16
  - ipyevents>=2.0.2
  - ipykernel>=6.29
  - ipython>=8.24
  - ipywidgets>=8.1
  - jsonschema>=4.18
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - matplotlib-base>=3.10
  - mpmath>=1.3
  - nbformat>=5.10.4
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.7
  - pillow>=11
  - scipy>=1.17
  - shapely>=2.1
  - sympy>=1.14
  - tqdm>=4.66
  - voila>=0.5.8
  - z3-solver>=4.15
  # The extras sbml and dask. `make test` adds the test tools with pip.
  - python-libsbml>=5.20
  - distributed>=2025.1
  - pip:
      - python-flint>=0.9 # some mirrors of conda-forge stop at 0.8, and PyPI has wheels for all
      - --editable .
