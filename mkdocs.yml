site_name: simstudy
site_description: Simulation studies of proper weighted scoring rules
use_directory_urls: false # The built site also opens from the disk.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
extra:
  polyfills: [assets/iframe-worker.js] # Under this name it replaces one that the theme would fetch.
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            show_root_heading: true
            show_source: false
            show_bases: false
            merge_init_into_class: true
            filters: ["!^_", "!_hook$"]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tutorials:
      - tutorials/reproduce.md
      - tutorials/design.md
      - tutorials/score.md
  - Simulation studies:
      - experiments.md
      - analyses.md
      - power.md
      - long-runs.md
      - compare.md
      - extending.md
  - Your own forecasts:
      - evaluate.md
      - economics.md
      - postprocessing.md
  - Results:
      - results.md
      - figures.md
      - reproducing.md
  - Reference:
      - scores.md
      - inference.md
      - diagnostics.md
      - api.md
      - performance.md
      - glossary.md
  - Appendix:
      - files.md
      - stored-files.md
      - priors.md
      - benchmarks.md
  - For contributors:
      - architecture.md
