# The locked packages in a conda environment. Then, in it: pip install --no-deps --no-build-isolation -e .
# No test covers this file.
name: hqme
dependencies:
  - python=3.12
  - make
  - pip
  - pip:
      - -r requirements.lock
