title: Telegraphic multifractional Brownian motion
author: The tembm contributors
copyright: "2026"
logo: book/_static/icon.svg
only_build_toc_files: true
exclude_patterns:
  [".*", _build, build, dist, benchmarks, coursework, docs, notebooks, scripts, submissions, tembm, tests,
   README.md, "**.ipynb_checkpoints"]

execute:
  # book/_ext/bookhooks/execution.py reruns a chapter whenever it or the package changes.
  execute_notebooks: force
  stderr_output: error
  timeout: 300

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, linkify, substitution]

# book/_ext/bookhooks/repository.py fills in the address and the launch buttons, where it knows them.
repository:
  url: ""
launch_buttons:
  notebook_interface: jupyterlab
  binderhub_url: ""

html:
  extra_footer: >-
    <p>Text under CC BY 4.0, code under the MIT licence.
    The authors of the paper did not write or endorse this book.</p>

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx_proof
    - sphinx_multitoc_numbering
    - sphinxcontrib.bibtex
    - sphinx-mathjax-offline
  local_extensions:
    bookhooks: book/_ext
  config:
    html_static_path: [book/_static]
    html_css_files: [book.css, playground.css, print.css]
    html_js_files:
      [formulas.js, playground.js, print.js, search.js, sliders.js, telegraph.js, track.js]
    html_favicon: book/_static/icon.svg
    html_context: { default_mode: auto }
    html_theme_options:
      # Without this the menu button is dead on phones and the search bar shows twice.
      navbar_persistent: []
      use_fullscreen_button: false
      logo: { text: Telegraphic multifractional Brownian motion }
    # No widget loader: it would come from another host, and the sliders do not need it.
    nb_ipywidgets_js: {}
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    bibtex_bibfiles: []
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_param: false
    napoleon_use_rtype: false
    # The default style garbles an entry that names several attributes.
    napoleon_custom_sections: [[Attributes, params_style]]
    default_role: literal
