site_name: planlib
site_dir: build/manual
use_directory_urls: false # so that the pages open from a folder, with no server
strict: true

theme:
  name: readthedocs
  highlightjs: false # it would be loaded from the internet

nav:
  - index.md
  - For planners:
      - tutorial.md
      - scope.md
      - planning.md
      - what-if.md
      - forecast.md
      - updating.md
  - For readers of the article:
      - model.md
      - methods.md
      - benchmark.md
      - extending.md
  - Reference:
      - sites.md
      - tables.md
      - strategy.md
      - records.md
      - actuals.md
      - simulation.md
      - commands.md
      - reports.md
      - api.md
      - glossary.md
      - development.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.superfences

plugins:
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
            filters: ["!^_", "!^(durations|named|record|terms|with_record|with_terms)$"]
