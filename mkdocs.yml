site_name: fastma
site_dir: build/site
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
nav:
  - index.md
  - tutorial.md
  - Guides:
      - solving.md
      - models.md
      - regions.md
      - constraints.md
      - goals.md
      - exact.md
      - judging.md
      - large.md
      - command-line.md
      - embedding.md
      - migrating.md
  - Background:
      - reference.md
      - mathematics.md
      - performance.md
      - limits.md
      - architecture.md
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            allow_inspection: false
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
