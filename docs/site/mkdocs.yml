site_name: flowassets
docs_dir: ..
site_dir: ../../dist/docs
exclude_docs: /site/
use_directory_urls: false    # so that it opens from disk too, though search needs a server
strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
hooks: [hooks.py]
plugins: [search]

theme:
  name: material
  font: false    # nothing is loaded from the web
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true}

nav:
  - Home: index.md
  - Tutorials: [tutorial.md, tutorial-pathway.md]
  - How to:
      - security.md
      - voltages.md
      - periods.md
      - changes.md
      - true-cost.md
      - projects.md
      - constraints.md
      - report.md
      - sql.md
      - handover.md
      - operations.md
      - machines.md
      - extending.md
  - Method:
      - flow-models.md
      - ac.md
      - ac-check.md
      - formulation.md
      - clustering.md
      - solver.md
      - performance.md
      - reproduction.md
      - findings.md
  - Reference:
      - cli.md
      - studies.md
      - python.md
      - networks.md
      - built-in.md
      - data.md
      - storage.md
      - schema.md
      - glossary.md
      - development.md
