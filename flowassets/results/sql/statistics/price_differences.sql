WITH at_angle_limit AS (
    SELECT name AS line, snapshot, true AS is_at_angle_limit
    FROM branch_shadow_prices JOIN congestion_rents USING (component, name)
    WHERE component = 'line' AND angle_limited_h > 0
),
differences AS (
    SELECT
        flows.weight_h,
        abs(at_bus0.price_eur_per_mwh - at_bus1.price_eur_per_mwh) AS value,
        CASE
            WHEN abs(flow_mw) < 0.001 * if(isfinite(limit_mw), limit_mw, 1) THEN 'idle'
            -- Losses take up capacity too.
            WHEN coalesce(apparent_mva, abs(flow_mw) + loss_mw) > 0.999 * limit_mw THEN 'congested'
            WHEN is_at_angle_limit THEN 'congested'
        END AS state
    FROM line_flows AS flows
    LEFT JOIN (SELECT snapshot, name AS line, apparent_mva FROM reactive_flows WHERE component = 'line')
        USING (snapshot, line)
    LEFT JOIN at_angle_limit USING (snapshot, line)
    JOIN built_lines USING (line)
    JOIN prices AS at_bus0 ON at_bus0.snapshot = flows.snapshot AND at_bus0.bus = bus0
    JOIN prices AS at_bus1 ON at_bus1.snapshot = flows.snapshot AND at_bus1.bus = bus1
),
samples AS (
    SELECT unnest(if(state IS NULL, ['all'], ['all', state])) AS curve, value, weight_h FROM differences
)
SELECT curve AS line_state, exceeded_pct, level AS difference_eur_per_mwh FROM duration_curves(samples)
