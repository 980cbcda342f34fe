# yaml-language-server: $schema=study.schema.json
#
# What `make run` plans: the built-in system under the paper's linear models, and as a plan that can be built.

defaults:
  network: built-in
  clusters: 10
  resolution: 12h

scenarios:
  # The six flow models of the paper. Lines stay below 70 % of their rating, as a stand-in for security.
  paper:
    flow_models: [transport, lossy_transport, lossless, iterative_lossless, lossy, iterative_lossy]

  # Under AC physics, secure against the loss of any one circuit, in whole circuits and with planned voltages.
  secure:
    flow_models: [ac]
    security.n_minus_1: true
    grid.whole_circuits: true
    voltage.optimize: true
