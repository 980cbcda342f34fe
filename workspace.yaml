# For `dagster dev`. Set FLOWASSETS_STUDY and FLOWASSETS_OUT to choose the study and the results folder.
load_from:
  - python_module: flowassets.defs.definitions
