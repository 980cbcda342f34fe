# yaml-language-server: $schema=study.schema.json
#
# Does the choice of flow model still matter with other costs, another grid, or more detail?

defaults:
  network: built-in
  clusters: 10
  resolution: 24h
  flow_models: [transport, iterative_lossy]

scenarios:
  base:

  tight-grid:
    grid:
      max_loading: 0.5

  costs:
    sweep:
      costs.solar.capital_cost_factor: [0.7, 1.3]
      costs.AC.capital_cost_factor: [1, 2]

  detail:
    sweep:
      clusters: [5, 20]
