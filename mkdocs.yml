site_name: microga-ray
site_description: Multi-objective optimisation of simulations, on all your cores or a Ray cluster
site_dir: build/site
exclude_docs: /tools/
use_directory_urls: false  # so that the built site also opens from disk
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # which would be fetched from Google
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/own-solver.md
      - how-to/slow-solver.md
      - how-to/noise.md
      - how-to/spreadsheets.md
      - how-to/changing-a-study.md
      - how-to/cluster.md
      - how-to/from-pymoo-or-optuna.md
      - troubleshooting.md
  - Topics:
      - problems.md
      - solvers.md
      - running.md
      - report.md
      - results.md
      - clusters.md
  - Reference:
      - Study file: reference/study.md
      - reference/command-line.md
      - reference/python.md
      - glossary.md
  - Background:
      - alternatives.md
      - algorithm.md
      - benchmarks.md
      - architecture.md
