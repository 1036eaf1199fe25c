site_name: monosplit
strict: true
use_directory_urls: false
exclude_docs: |
  site/*.py
  __pycache__/
hooks: [docs/site/hooks.py]
extra_css: [site/style.css]
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
theme:
  name: material
  font: false
  features: [content.code.copy, toc.integrate]
markdown_extensions:
  - tables
  - toc: { toc_depth: 3 }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site/docstrings.py]
            filters: ["!^_"]
            inherited_members: [coordinates, stack, blockwise, matrix, split, join]
            show_bases: false
            show_root_heading: true
            show_source: false
            merge_init_into_class: true
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
nav:
  - Home: index.md
  - Course: course.md
  - Concepts: concepts.md
  - Choosing a scheme: schemes.md
  - Catalogue: catalogue.md
  - Verifying convergence: verifying.md
  - Adding your own: extending.md
  - Other arrays, and clusters: ecosystem.md
  - Images and the command: imaging.md
  - The paper: paper.md
  - Performance: performance.md
  - From PyProximal or PEPit: migrating.md
  - Architecture and contributing: contributing.md
  - Reference: reference.md
