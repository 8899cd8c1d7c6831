site_name: jaxsched
site_description: Multi-objective shop scheduling in JAX, with every schedule checked
strict: true

theme:
  name: material
  font: false  # or each page would fetch fonts from another host
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette: { primary: indigo }

extra_css: [tables.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # the same anchors as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warn_missing_types: false }
            docstring_section_style: list
            members: false  # a page names those that are public
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

nav:
  - Start:
      - index.md
      - questions.md
      - glossary.md
      - changelog.md
  - For planners:
      - planners.md
      - report.md
      - rules.md
      - files.md
      - exports.md
      - replanning.md
      - uncertain-times.md
  - For researchers:
      - researchers.md
      - python.md
      - methods.md
      - research.md
      - studies.md
      - tuning.md
      - study-results.md
      - indicators.md
      - gpu.md
      - clusters.md
      - benchmark-files.md
  - Problems and algorithms:
      - Problems:
          - problems/flexible.md
          - problems/flow-shop.md
          - problems/pickup.md
          - problems/dual-resource.md
          - problems/serial-batch.md
          - problems/assembly.md
          - problems/hoist.md
      - Algorithms:
          - The default, auto: auto.md
          - due-dates.md
          - algorithms.md
          - models.md
  - Evidence:
      - benchmarks.md
      - below-bound/README.md
      - papers.md
  - Reference:
      - public.md
      - command-line.md
      - results.md
      - Python reference:
          - jaxsched: reference/jaxsched.md
          - operators: reference/operators.md
          - selection: reference/selection.md
          - models: reference/models.md
          - indicators: reference/indicators.md
          - studies: reference/studies.md
          - Deeper names: reference/deeper.md
      - architecture.md
