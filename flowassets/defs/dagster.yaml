# Dagster's settings for this results folder. flowassets writes this file only if it is missing.

telemetry:
  enabled: false
nux:
  enabled: false

event_log_storage:
  module: flowassets.defs.event_log
  class: EventLog
  config:
    base_dir:
      env: DAGSTER_HOME

# Progress and warnings are in each run's event log. Capturing stdout too would cost processes at every step.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# The pool decides how many runs start. Its limit follows cores and memory.
concurrency:
  pools:
    granularity: run
    default_limit: 1
  runs:
    max_concurrent_runs: -1

run_monitoring:
  enabled: true
  start_timeout_seconds: 600

code_servers:
  local_startup_timeout: 600
