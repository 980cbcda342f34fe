WITH sales AS (
    SELECT component, carrier,
        sum(power_mw * price_eur_per_mwh * cost_weight_h) AS revenue_eur,
        weighted_mean(price_eur_per_mwh, greatest(power_mw, 0) * cost_weight_h) AS price_eur_per_mwh
    FROM dispatch
    JOIN (SELECT snapshot, bus, price_eur_per_mwh FROM prices) USING (snapshot, bus)
    JOIN (SELECT snapshot, cost_weight_h FROM snapshots) USING (snapshot)
    GROUP BY ALL
)
-- Below 1 kW, or 0.1 MWh, there is only what an interior-point solver leaves of zero.
SELECT
    component,
    carrier,
    CASE WHEN capacity_mw > 1e-3 AND isfinite(capacity_mw)
        THEN 100 * ratio(supplied_mwh, capacity_mw * (SELECT sum(weight_h) FROM snapshots))
    END AS capacity_factor_pct,
    revenue_eur,
    CASE WHEN supplied_mwh > 0.1 THEN price_eur_per_mwh END AS market_value_eur_per_mwh
FROM sales JOIN energy_by_carrier USING (component, carrier) JOIN capacity_by_carrier USING (component, carrier)
ORDER BY component, carrier
