SELECT
    weighted_mean(price_eur_per_mwh, weight_h) AS mean_price_eur_per_mwh,
    (
        SELECT weighted_mean(price_eur_per_mwh, load_mw * demand.weight_h)
        FROM prices JOIN demand USING (snapshot, bus)
        WHERE is_electrical
    ) AS load_weighted_price_eur_per_mwh,
    min(price_eur_per_mwh) AS min_price_eur_per_mwh,
    max(price_eur_per_mwh) AS max_price_eur_per_mwh,
    -- A price of zero comes out of the solver a little to either side of it.
    share_pct(price_eur_per_mwh < -0.01, weight_h) AS negative_pct
FROM electricity_prices
