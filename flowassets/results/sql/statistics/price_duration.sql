WITH samples AS (
    SELECT 'all' AS curve, price_eur_per_mwh AS value, weight_h FROM electricity_prices
)
SELECT exceeded_pct, level AS price_eur_per_mwh FROM duration_curves(samples)
