# UNTRIED: this recipe has never been built.
# conda build --channel conda-forge gr-tagpla/conda
package:
  name: gnuradio-tagpla
  version: {{ load_file_regex(load_file="python/tagpla/__init__.py", regex_pattern='__version__ = "(.+)"').group(1) }}

source:
  path: ../..

build:
  noarch: python
  script: {{ PYTHON }} -m pip install --no-deps --no-build-isolation .
  entry_points:
    - tagpla = gnuradio.tagpla.cli:main

requirements:
  host:
    - python >=3.10
    - pip
    - setuptools >=64
  run:
    - python >=3.10
    - gnuradio-core >=3.10
    - numpy
    - scipy
    - numba >=0.56
    - cryptography
    - matplotlib-base
    - pyzmq
    - tqdm
    - filelock
    - platformdirs

test:
  commands:
    - tagpla demo --frames 500

about:
  license: GPL-3.0-or-later
  license_file: LICENSE
  summary: Tag-based physical-layer authentication for GNU Radio
