SELECT * EXCLUDE (baseline_scenario) FROM plan_comparison WHERE baseline_scenario = scenario
