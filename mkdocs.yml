site_name: rhocube
site_description: Space-weather indices in, cubes of upper-atmosphere density out
site_dir: build/site
strict: true
use_directory_urls: false  # so that the pages also open as files

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site asks nothing of other hosts
  icon:
    logo: material/cube-outline
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]

hooks: [.ci/docs_reference.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [.ci/docs_reference.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Home: index.md
  - Getting started: getting-started.md
  - Tutorials:
      - Run it every night: tutorials/nightly.md
      - Study the May 2024 storm: tutorials/storm.md
      - Find when a CubeSat comes down: tutorials/cubesat.md
      - Correct a cube with orbits: tutorials/assimilation.md
  - Guides:
      - Change the settings: settings.md
      - Operate the pipeline: operations.md
      - Manage the indices: indices.md
      - Analyse and export cubes: analysis.md
      - Draw plots: plots.md
      - Follow an orbit: tracks.md
      - Use it in a propagator: propagation.md
      - Compute a body's drag: drag.md
      - Predict orbit decay: decay.md
      - Assimilate observed drag: assimilation.md
      - Read the P.835 maps: p835-maps.md
  - The science:
      - Accuracy and choice of model: accuracy.md
      - The density model: model.md
      - The method of assimilation: assimilation-method.md
      - The 1984 model: gost1984.md
      - The lower atmosphere: lower-atmosphere.md
      - The Earth's figure: earth.md
      - From clause to code: clauses.md
  - Reference:
      - Python API: reference/api.md
      - Commands: reference/commands.md
      - Settings: reference/settings.md
      - The stored format: products.md
      - Performance: performance.md
  - Glossary: glossary.md
  - Architecture: architecture.md
  - Development: development.md
  - Changelog: changelog.md
