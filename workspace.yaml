# For `dagster dev`. Set FLOWASSETS_STUDY and FLOWASSETS_OUT to choose the study and the results folder.
load_from:
  - python_module:
      module_name: flowassets.defs.definitions
      location_name: flowassets
