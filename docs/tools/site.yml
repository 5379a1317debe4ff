# Zensical's settings. build.py copies them to build/, where the paths below begin.
site_name: sktime-varta
site_description: Calibrated probabilistic forecasts of related time series
docs_dir: pages
site_dir: site
use_directory_urls: false

validation:
  invalid_links: true
  invalid_link_anchors: true

nav:
  - Start:
      - Overview: index.md
      - quickstart.md
      - Coming from elsewhere: coming-from.md
  - Guides:
      - guides/compare-var-arima.md
      - guides/plan-demand.md
      - guides/prices-and-promotions.md
      - guides/forecast-load.md
      - guides/wind-analysis.md
      - guides/assess-risk.md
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
  variant: classic
  font: false # a web font would need a network
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
extra_css:
  - style.css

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
          paths: [..]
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
