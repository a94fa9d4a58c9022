# `make docs` builds the manual into site/. Every warning is an error, and neither the build nor a page uses the network.
site_name: Blockshop
strict: true
use_directory_urls: false  # so that the pages open from disk

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # which a page would fetch. Pygments colours the code instead
  navigation_depth: 3

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true }

extra_css: [tables.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 3
            line_length: 100
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - planners.md
      - methods.md
      - bounds.md
      - evaluator.md
      - gpu.md
      - sweeps.md
      - reports.md
  - Reference:
      - api.md
      - files.md
      - formats.md
      - lines.md
      - charts.md
      - results.md
      - glossary.md
  - Evidence:
      - benchmarks.md
      - replication.md
  - Development:
      - architecture.md
