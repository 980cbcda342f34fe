WITH built AS (
    SELECT scenario, flow_model,
        sum(annual_cost_eur) AS investment_eur,
        sum(added_mw) FILTER (component = 'generator') AS generation_mw,
        sum(added_mwh) AS storage_mwh
    FROM investments
    GROUP BY ALL
),
mean_prices AS (
    SELECT scenario, flow_model, load_weighted_price_eur_per_mwh AS price_eur_per_mwh
    FROM price_summary WHERE period IS NULL AND condition IS NULL
    UNION ALL
    SELECT scenario, flow_model, weighted_avg(price_eur_per_mwh, load_mwh * years * probability)
    FROM block_indicators GROUP BY ALL
)
SELECT
    scenario,
    flow_model,
    total_cost_eur,
    coalesce(investment_eur, 0) AS investment_eur,
    coalesce(generation_mw, 0) AS added_generation_mw,
    coalesce(storage_mwh, 0) AS added_storage_mwh,
    network_expansion_twkm,
    co2_t,
    co2_price_eur_per_t,
    price_eur_per_mwh,
    load_shed_mwh
FROM indicators
JOIN mean_prices USING (scenario, flow_model)
LEFT JOIN built USING (scenario, flow_model)
