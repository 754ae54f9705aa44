site_name: covary
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions: [pymdownx.highlight, pymdownx.superfences]
use_directory_urls: false
validation: {omitted_files: warn, anchors: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [framework]
          options:
            docstring_style: numpy
            # It cannot see the parameters of an attrs class. The tests check those.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]
            merge_init_into_class: true
nav:
  - A first model: index.md
  - Tutorials:
      - tutorials/cost-estimate.md
      - tutorials/capital.md
      - tutorials/credit.md
      - tutorials/queue.md
      - tutorials/data.md
  - How to:
      - how-to/whole-model.md
      - how-to/sections-and-factors.md
      - how-to/explain.md
      - how-to/choose-a-pipeline.md
      - how-to/from-data.md
      - how-to/from-experts.md
      - how-to/joint-extremes.md
      - how-to/known-values.md
      - how-to/joint-law.md
      - how-to/reorder.md
      - how-to/repair.md
      - how-to/inside-a-model.md
      - how-to/time-series.md
      - how-to/uncertain-correlation.md
      - how-to/write-a-plugin.md
      - how-to/write-a-format.md
  - examples.md
  - Methods:
      - methods/norta.md
      - methods/t-copula.md
      - methods/grouped-t.md
      - methods/archimedean.md
      - methods/learned.md
      - methods/fitting.md
      - methods/structures.md
      - methods/chessboard.md
      - methods/varta.md
      - methods/points.md
      - methods/reordering.md
      - methods/exact-moments.md
      - methods/repairers.md
      - methods/random-matrices.md
      - methods/checks.md
      - methods/analysis.md
  - Reference:
      - reference/marginals.md
      - reference/formulas.md
      - reference/files.md
      - reference/report.md
      - reference/command-line.md
      - reference/api.md
      - reference/kit.md
      - reference/architecture.md
      - reference/other-tools.md
      - reference/benchmarks.md
