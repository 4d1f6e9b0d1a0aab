site_name: heart-kedro
copyright: Research software, not a medical device.
use_directory_urls: false  # So that site/index.html opens from the disk.

theme:
  name: readthedocs
  highlightjs: false  # It would come from the network.
  search_index_only: true  # search.js reads the index.

extra_css: [site.css]
extra_javascript: [search.js]
hooks: [docs/hooks.py]

exclude_docs: |
  /hooks.py
  /results/
  /figures/*.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.superfences
  - toc:
      permalink: true

nav:
  - Start: index.md
  - tutorial.md
  - Guides:
      - install.md
      - listen.md
      - predict.md
      - measure.md
      - own-device.md
      - own-recordings.md
      - experiments.md
      - study.md
      - methods.md
      - extending.md
      - deploy.md
      - scaling.md
  - Reference:
      - glossary.md
      - commands.md
      - python.md
      - parameters.md
      - folders.md
      - audio.md
      - models.md
      - metrics.md
      - formats.md
  - Explanations:
      - heart-sounds.md
      - protocols.md
      - methods/murmur.md
      - methods/examination.md
      - methods/screening.md
      - methods/segmenter.md
      - methods/familiarity.md
      - The five papers:
          - methods/silhouette.md
          - methods/fuzzy-ensemble.md
          - methods/spectrogram-transfer.md
          - methods/feature-ensemble.md
          - methods/multibranch.md
      - results.md
      - speed.md
      - architecture.md
