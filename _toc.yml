format: jb-book
root: book/welcome
meta:
  # The side bar, Welcome's tables and each chapter's first and last line follow this list.
  core_route:
    - book/models/fbm
    - book/models/mbm
    - book/models/telegraph
    - book/models/beta
    - book/models/tembm
    - book/methods/estimation
    - book/methods/classification
    - book/methods/camera
    - book/methods/following
    - book/cases/particles
    - book/cases/own-data
parts:
  - chapters:
      - file: book/playground
  - caption: Models
    numbered: 1
    chapters:
      - file: book/models/fbm
      - file: book/models/mbm
      - file: book/models/telegraph
      - file: book/models/beta
      - file: book/models/tembm
  - caption: Methods
    numbered: 1
    chapters:
      - file: book/methods/simulation
      - file: book/methods/estimation
      - file: book/methods/classification
      - file: book/methods/camera
      - file: book/methods/following
      - file: book/methods/fitting
      - file: book/methods/pitfalls
      - file: book/methods/alternatives
  - caption: Case studies
    numbered: 1
    chapters:
      - file: book/cases/hearts
      - file: book/cases/particles
      - file: book/cases/gels-nuclei
      - file: book/cases/climate
      - file: book/cases/electricity
      - file: book/cases/paper-data
      - file: book/cases/own-data
  - caption: Appendix
    chapters:
      - file: book/appendix/coursework
      - file: book/appendix/notation
      - file: book/appendix/glossary
      - file: book/appendix/paper
      - file: book/appendix/data
      - file: book/appendix/api
      - file: book/appendix/references
