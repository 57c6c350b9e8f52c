site_name: fastjrra
site_dir: build/site
# Links that name files also work when the site is opened from disk.
use_directory_urls: false
strict: true

theme:
  name: readthedocs
  highlightjs: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - tutorial.md
  - Reference:
      - Solving: reference/solving.md
      - reference/methods.md
      - reference/queueing.md
      - reference/channels.md
      - Certifying: reference/certify.md
      - reference/proof.md
      - reference/input.md
      - reference/generators.md
      - reference/suites.md
      - Checking: reference/check.md
      - reference/studies.md
      - reference/own-methods.md
      - reference/reports.md
      - reference/regress.md
      - Plots: reference/plots.md
      - reference/python.md
      - Parameters: reference/parameters.md
      - reference/api.md
      - reference/model.md
      - The paper: reference/paper.md
      - reference/claims.md
  - glossary.md
  - results.md
  - Internals:
      - internals/allocation.md
      - internals/search.md
      - internals/queueing.md
      - internals/channels.md
      - internals/bound.md
      - internals/routing.md
      - internals/pda.md
      - internals/baselines.md
  - Contributing:
      - development.md
      - benchmarks.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            members_order: source
            separate_signature: true
            filters: ["!^_"]
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
