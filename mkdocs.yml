site_name: karstwatch
site_description: Logger files in; floods, conduit exchange, recessions and water balance out.

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

exclude_docs: |
  draw_figures.py
  __pycache__/

# So that site/index.html can be browsed from the disk, with no server.
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the internet
extra_css:
  - site.css

markdown_extensions:
  - toc:
      permalink: true

# tests/test_docs.py runs the pages' `sh` examples in this order.
nav:
  - index.md
  - Getting started:
      - guide/install.md
      - guide/tutorial.md
  - Working with data:
      - guide/files.md
      - guide/times-and-values.md
      - guide/rain.md
      - guide/checks.md
      - guide/corrections.md
      - guide/ratings.md
      - guide/overlaps.md
      - guide/renaming.md
      - guide/ui.md
      - guide/findings.md
  - Running an observatory:
      - guide/serving.md
      - guide/alerts.md
      - guide/remote-access.md
      - guide/backups.md
      - guide/databases.md
      - guide/scaling.md
  - Methods:
      - methods/tds.md
      - methods/floods.md
      - methods/exchange.md
      - methods/recession.md
      - methods/residence.md
      - methods/signature.md
      - methods/reconstruction.md
      - methods/tracer.md
      - methods/balance.md
      - methods/simulation.md
      - methods/forecast.md
      - methods/statistics.md
      - methods/conduit.md
  - Reference:
      - reference/commands.md
      - reference/configuration.md
      - reference/formats.md
      - reference/python-and-sql.md
      - reference/secrets-and-text.md
      - reference/conventions.md
  - Development:
      - development/architecture.md
      - development/benchmarks.md
