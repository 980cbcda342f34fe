# yaml-language-server: $schema=study.schema.json
#
# The experiment of Neumann, Hagenmeyer and Brown, "Approximating Power Flow and Transmission Losses in
# Coordinated Capacity Expansion Problems": Europe at 250 buses, a year of two-hour snapshots, no CO2.
# It needs a PyPSA-Eur network. At this size a solve takes 19 GB and up to hours, so start smaller:
#
#     flowassets check data/paper.yaml --network elec.nc
#     flowassets run data/paper.yaml --network elec.nc --scenario reduced
#
# docs/reproduction.md sets the results beside the paper's.

defaults:
  network: pypsa-eur.nc    # not part of this project: name yours with --network
  clusters: 250
  resolution: 2h
  co2_cap_t: 0

scenarios:
  # The paper's six flow models, the two capacity-aware ones and ac, at the paper's tolerance.
  # That settles costs and capacities, but overstates losses in hours when power is free.
  paper:
    solver:
      tolerance: 1e-3

  # The same at a quarter of the size, and at a tolerance that settles the losses too.
  reduced:
    clusters: 120
    resolution: 4h
    solver:
      tolerance: 1e-5
      threads: 1    # so that solves run side by side

  # Tangents in each direction: the paper's "6 tangents" are 3.
  tangents:
    flow_models: [lossy, iterative_lossy]
    sweep:
      losses.tangents: [1, 2, 3, 6]

  iterations:
    flow_models: [iterative_lossy]
    iteration:
      tolerance: 0    # never stop early
    sweep:
      iteration.max_solves: [1, 2, 3, 5]
