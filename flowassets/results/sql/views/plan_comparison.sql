WITH plans AS (FROM indicators LEFT JOIN scenario_regions USING (scenario))
SELECT
    plan.scenario,
    plan.flow_model,
    baseline.scenario AS baseline_scenario,
    baseline.flow_model AS baseline_model,
    plan.total_cost_eur - baseline.total_cost_eur AS cost_difference_eur,
    100 * cost_difference_eur / nullif(abs(baseline.total_cost_eur), 0) AS cost_difference_pct,
    plan.network_expansion_twkm - baseline.network_expansion_twkm AS expansion_difference_twkm,
    -- Less than 100 MW km is the solver's rounding, and no base for a percentage.
    CASE WHEN baseline.network_expansion_twkm > 1e-4
        THEN 100 * expansion_difference_twkm / baseline.network_expansion_twkm
    END AS expansion_difference_pct,
    plan.regions_of = baseline.regions_of AS has_same_regions
FROM plans AS plan CROSS JOIN plans AS baseline
