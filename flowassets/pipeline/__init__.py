"""The stages from a scenario to its statistics, and what decides whether they must run. Free of Dagster."""
