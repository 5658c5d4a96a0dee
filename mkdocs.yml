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
  - Your cell: [own-cell.md, logs.md, fitting.md, pybamm.md, replay.md]
  - Designs: [fast-charge.md, monitor.md, packs.md, thermal.md]
  - Designs from papers: [tuning.md, fisher.md, imitation.md, residuals.md, real-sensors.md]
  - Safety: [protection.md, fmea.md, faults.md]
  - Firmware: [library.md, targets.md, solvers.md, fmi.md, misra.md, protocol.md]
  - Your own controller: [own-controller.md, problems.md, methods.md]
  - Reference: [commands.md, design-files.md, cell-files.md, api.md]
  - Keys:
      - Every design: keys/common.md
      - charge-fast: keys/charge-fast.md
      - cell-monitor: keys/cell-monitor.md
      - thermal-track: keys/thermal-track.md
      - thermal-economic: keys/thermal-economic.md
      - charge-backoff: keys/charge-backoff.md
      - charge-model: keys/charge-model.md
      - charge-steps: keys/charge-steps.md
      - charge-fisher: keys/charge-fisher.md
      - charge-stochastic: keys/charge-stochastic.md
      - charge-policy: keys/charge-policy.md
      - tanks: keys/tanks.md
  - Results: results.md
  - The project: [architecture.md, CONTRIBUTING.md, CHANGELOG.md]
