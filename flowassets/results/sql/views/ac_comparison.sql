-- Capacity that costs nothing is left out: any amount of it is optimal, so solvers choose at will.
-- Of several periods, the last is compared.
WITH choices AS (
    SELECT scenario, flow_model, component, name, capacity_mw, length_km, capital_cost_eur
    FROM capacities JOIN (
        SELECT scenario, flow_model, component, name, max(capital_cost_eur) AS capital_cost_eur FROM costs GROUP BY ALL
    ) USING (scenario, flow_model, component, name)
    WHERE is_extendable AND component IN ('generator', 'line', 'hvdc_link')
    QUALIFY period IS NOT DISTINCT FROM max(period) OVER (PARTITION BY scenario)
),
pairs AS (
    SELECT scenario, plan.flow_model, component, ac.length_km,
        ac.capacity_mw AS ac_mw,
        plan.capacity_mw - ac.capacity_mw AS difference_mw
    FROM choices AS plan JOIN (FROM choices WHERE flow_model = 'ac') AS ac USING (scenario, component, name)
    WHERE plan.capital_cost_eur > 0 OR ac.capital_cost_eur > 0
),
sums AS (
    SELECT scenario, flow_model,
        sum(abs(difference_mw) * length_km) / 1e6 AS grid_twkm,
        sum(difference_mw) FILTER (component = 'generator') AS net_mw,
        sum(abs(difference_mw)) FILTER (component = 'generator') AS gross_mw,
        sum(ac_mw) FILTER (component = 'generator') AS ac_mw
    FROM pairs GROUP BY ALL
)
SELECT
    scenario,
    flow_model,
    cost_difference_eur,
    cost_difference_pct,
    expansion_difference_twkm,
    expansion_difference_pct,
    coalesce(grid_twkm, 0) AS grid_mismatch_twkm,
    -- Less than 100 MW km, or 0.1 MW, is the solver's rounding, and no base for a percentage.
    CASE WHEN ac_twkm > 1e-4 THEN 100 * grid_mismatch_twkm / ac_twkm END AS grid_mismatch_pct,
    coalesce(net_mw, 0) AS generation_difference_mw,
    CASE WHEN ac_mw > 0.1 THEN 100 * net_mw / ac_mw END AS generation_difference_pct,
    coalesce(gross_mw, 0) AS generation_mismatch_mw,
    CASE WHEN ac_mw > 0.1 THEN 100 * gross_mw / ac_mw END AS generation_mismatch_pct
FROM model_comparison
JOIN (SELECT scenario, network_expansion_twkm AS ac_twkm FROM indicators WHERE flow_model = 'ac') USING (scenario)
LEFT JOIN sums USING (scenario, flow_model)
WHERE baseline_model = 'ac' AND flow_model <> 'ac'
