# The site that bin/docs builds. Its menu is the README's table: see docs/site_hooks.py.
site_name: windfarm_cfd
site_dir: build/manual
strict: true
use_directory_urls: false
exclude_docs: |
  /site_hooks.py
  __pycache__/
hooks: [docs/site_hooks.py]
watch: [README.md, CONTRIBUTING.md]

theme:
  name: readthedocs
  # It would come from a CDN. Pygments highlights while the site is built.
  highlightjs: false
  navigation_depth: 3
extra_css: [manual.css]

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as GitHub's.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
