site_name: Spillover
site_dir: build/site
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/source_pages.py]
exclude_docs: "*.py"
not_in_nav: source/
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            heading_level: 2
            show_source: false
            show_root_toc_entry: false
            filters: ["!^_"]
nav:
  - index.md
  - installing.md
  - tutorial.md
  - The app: [screens.md, your-data.md, maps.md, analysis.md, teaching.md, writing-lessons.md]
  - The library: [library.md, coming-from.md]
  - Methods:
      - methods.md
      - methods/weights-and-autocorrelation.md
      - methods/simulation.md
      - methods/models.md
      - methods/discrete.md
      - methods/kriging.md
      - methods/filtering.md
      - methods/panels.md
      - methods/zones.md
  - API reference:
      - api/index.md
      - api/data.md
      - api/weights.md
      - api/autocorrelation.md
      - api/simulate.md
      - api/models.md
      - api/diagnostics.md
      - api/discrete.md
      - api/geostat.md
      - api/filtering.md
      - api/gwr.md
      - api/panel.md
      - api/zones.md
      - api/textbook.md
  - The project: [calibration.md, performance.md, architecture.md, contributing.md, bibliography.md]
