# The versions are those of pyproject.toml; a test keeps the two in step.
name: planlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - cvxpy==1.9.4
      - highspy==1.16.0
      - icalendar==7.3.3
      - ipykernel==7.4.0
      - jinja2==3.1.6
      - jupyterlab==4.7.0
      - matplotlib==3.11.2
      - nbconvert==7.18.0
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - papermill==2.7.0
      - pyyaml==6.0.5
      - scipy==1.17.1
      - seaborn==0.13.2
      - xlsxwriter==3.3.6
      - dask==2026.11.0
      - distributed==2026.11.0
      - pyscipopt==6.3.0
      - hatchling==1.33.0
      - hypothesis==6.177.1
      - mypy==2.5.0
      - playwright==1.66.1
      - psutil==7.2.2
      - pytest==9.2.0
      - pytest-xdist==3.9.0
      - python-calamine==0.11.0
      - ruff==0.17.8
      - types-PyYAML==6.0.12.20261217
      - vobject==0.9.12
      - -e .
