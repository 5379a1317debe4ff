# MkDocs wants its settings outside the folder of the pages, hence this subfolder.
site_name: sktime-varta
site_description: Calibrated probabilistic forecasts of related time series
docs_dir: ..
site_dir: ../../build/site
exclude_docs: |
  /tools/*
  !/tools/style.css
use_directory_urls: false

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - quickstart.md
      - Coming from elsewhere: coming-from.md
  - Guides:
      - guides/compare-var-arima.md
      - guides/plan-demand.md
      - guides/forecast-load.md
      - guides/wind-analysis.md
  - Reference:
      - auto.md
      - catalogues.md
      - covariates.md
      - what-if.md
      - backtesting.md
      - input.md
      - limits.md
      - The stationary model:
          - marginals.md
          - seasons.md
          - gaps-zeros-counts.md
          - inference.md
      - model.md
      - benchmarks.md
      - glossary.md
  - API:
      - api/forecasters.md
      - api/results.md
      - api/marginals.md
      - api/metrics.md
      - api/plotting.md
      - api/data-and-warnings.md
  - Project:
      - repository/CHANGELOG.md
      - architecture.md

theme:
  name: material
  font: false # a web font would need a network
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
extra_css:
  - tools/style.css

hooks:
  - hooks.py
markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warnings: false # numpydoc allows "as in `fit`" for a type
            filters: ["!^_", "!^get_test_params$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
