# yaml-language-server: $schema=study.schema.json
#
# A small first run. A file without `scenarios` is one scenario, named after the file.

network: built-in
clusters: 10
resolution: 24h
flow_models: [transport, lossless, iterative_lossy]
