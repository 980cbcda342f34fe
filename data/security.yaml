# yaml-language-server: $schema=study.schema.json
#
# What security, reactive power and hourly snapshots change in a plan for Europe without CO2.
# It needs a PyPSA-Eur network, and its secure plans take hours:
#
#     flowassets run data/security.yaml --network elec.nc --scenario rule --scenario secure
#
# docs/findings.md has the results.

defaults:
  network: pypsa-eur.nc    # not part of this project: name yours with --network
  clusters: 120
  resolution: 4h
  co2_cap_t: 0
  flow_models: [ac]
  solver:
    tolerance: 1e-4
    threads: 1    # so that solves run side by side

scenarios:
  # Lines are loaded to 70 % at most.
  rule: {}

  secure: &secure
    security.n_minus_1: true
    grid.whole_circuits: true

  voltages:
    voltage.optimize: true

  secure-voltages:
    <<: *secure
    voltage.optimize: true

  # A coarser grid in every hour of the year, and plans made on means that must then serve every hour.
  hourly:
    <<: *secure
    clusters: 60
    resolution: 1h

  three-hourly: &averaged
    <<: *secure
    clusters: 60
    resolution: 3h
    stress_tests:
      every-hour: {resolution: 1h}

  daily:
    <<: *averaged
    resolution: 24h
