site_name: Cellwright
site_dir: build/site
use_directory_urls: false # so that the site also opens from a folder
hooks: [manual/hooks.py]

theme:
  name: material
  font: false
  features: [navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # GitHub's anchors, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

extra_css: [site.css]

nav:
  - Home: README.md
  - Tutorial: tutorial.md
  - Choosing a design: choosing.md
  - Glossary: glossary.md
  - Your cell: [fitting.md, from-logs.md, own-cell.md]
  - Designs: [bms.md, fast-charge.md, monitor.md, packs.md, thermal.md, papers.md]
  - Safety: [testing.md, protection.md]
  - Firmware: [library.md, targets.md, solvers.md, fmi.md]
  - Your own controller: [own-controller.md, parts.md, methods.md]
  - Results: results.md
  - Reference:
      - reference/commands.md
      - reference/keys.md
      - reference/designs.md
      - reference/diagnoses.md
      - reference/inputs.md
      - reference/files.md
      - reference/python.md
      - reference/c.md
      - reference/protocol.md
      - reference/misra.md
      - reference/results.md
  - The project: [architecture.md, CONTRIBUTING.md, CHANGELOG.md]
