SELECT * EXCLUDE (baseline_model) FROM plan_comparison WHERE baseline_model = flow_model
