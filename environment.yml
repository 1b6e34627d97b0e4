# The conda route. The packages are those of pyproject.toml's `paper` extra, at the versions in
# requirements.lock; a test keeps them equal. tectonic fetches TeX's files on its first run.
name: blockel
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - tectonic
  - pip:
      - charset-normalizer==3.5.3
      - filelock==4.7.0
      - formulaic==1.2.2
      - jinja2==3.1.6
      - jsonschema==4.26.0
      - matplotlib==3.11.2
      - narwhals==2.31.0
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - platformdirs==4.16.0
      - pooch==1.9.0
      - pygments==2.21.0
      - pypdf==7.4.1
      - pypdfium2==5.15.2
      - pyyaml==6.0.5
      - requests==2.34.2
      - scikit-learn==1.9.1
      - scipy==1.17.1
      - snakemake==9.27.2
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
      - xlsxwriter==3.3.7
