SELECT * EXCLUDE (baseline_scenario, has_same_regions) FROM plan_comparison WHERE baseline_scenario = scenario
