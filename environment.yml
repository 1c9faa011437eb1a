# The packages come from pyproject.toml. Add "- -c constraints.txt" under pip for the exact versions that CI uses.
name: planlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -e .[dask,scip,dev]
