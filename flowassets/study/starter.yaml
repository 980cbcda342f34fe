# A flowassets study. Check it with `flowassets check FILE`, then run it with `flowassets run FILE`.
# Lines that are commented out show the default, unless they say otherwise.

# Every scenario starts from these settings.
defaults:
  # built-in, or a PyPSA network relative to this file: NetCDF, HDF5, Excel or a folder of CSVs.
  # A published one is written {url: https://..., sha256: ...}.
  network: built-in
  clusters: 10       # electricity buses; leave out for the network's own
  resolution: 6h     # length of a snapshot; or `segments: 200` for snapshots of uneven length
  flow_models: [transport, lossless, iterative_lossy]    # leave out for all

  # grid:
  #   max_loading: 0.7           # share of a line's rating that may be used
  #   line_max_added_mw: 5000    # for extendable lines without a maximum
  #   whole_circuits: false      # true builds lines and transformers in whole circuits
  # security:
  #   n_minus_1: false           # true plans for the loss of any one circuit; max_loading then defaults to 1
  #   emergency_rating: 1        # loading allowed after an outage
  # voltage:
  #   optimize: false            # true lets ac plan voltages, reactive power and compensation
  # losses:
  #   tangents: 3                # in each direction
  # iteration:
  #   max_solves: 3              # before the last solve, which has the grid fixed
  # shedding:
  #   cost_eur_per_mwh: 100000
  # rules:
  #   battery_power: true        # one of the constraints that PyPSA-Eur adds at solve time
  # extra_functionality: null    # or own.py:my_function, code that adds your own constraints
  # solver:
  #   name: barrier              # or highs, or another solver that linopy knows
  #   tolerance: 1e-6
  # ac:
  #   slack: capacity            # or dispatch, or single
  # true_cost: false             # true completes and operates each plan under AC physics

scenarios:
  base:

  # An example: a scenario changes some of the defaults.
  # cheap-solar:
  #   co2_cap_t: 0
  #   costs:
  #     solar: {capital_cost_factor: 0.7}

  # An example: the network is changed, and the three largest reinforcements are valued.
  # growth:
  #   changes: [{component: Load, scale: {p_set: 1.2}}]
  #   projects: 3

  # An example: what to build when, as the load grows.
  # pathway:
  #   periods:
  #     2030: {}
  #     2040: {load_factor: 1.2}

  # An example: each plan is also operated, as built, under other conditions.
  # tested:
  #   stress_tests:
  #     finer: {resolution: 3h}
  #     growth: {load_factor: 1.1}

  # An example: a sweep makes one scenario of each combination, here four.
  # detail:
  #   sweep:
  #     clusters: [10, 20]
  #     losses.tangents: [2, 6]

# An example: while `flowassets ui` is up, rerun what is missing or stale every night at two.
# schedule: "0 2 * * *"

# What a flow model must meet for the report to recommend it.
# report:
#   min_converged_pct: 95
#   max_flow_error_pct: 5
#   max_loss_error_pct: 50
