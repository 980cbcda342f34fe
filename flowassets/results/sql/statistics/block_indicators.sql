-- Statistics see one block at a time, and an ordinary plan has none.
SELECT * EXCLUDE (solve_seconds, peak_memory_gb)
FROM (SELECT period, condition, years, discounted_years, probability FROM blocks),
    (SELECT sum(capital_cost_eur) AS capital_cost_eur, sum(variable_cost_eur) AS variable_cost_eur FROM costs),
    (SELECT sum(load_mw * weight_h) AS load_mwh FROM demand WHERE is_electrical),
    (SELECT load_weighted_price_eur_per_mwh AS price_eur_per_mwh FROM price_summary)
CROSS JOIN indicators
