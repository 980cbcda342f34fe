WITH samples AS (
    SELECT
        unnest(['planned', 'ac']) AS curve,
        unnest([abs(planned_flow_mw), abs(ac_flow_mw)]) / capacity_mw AS value,
        weight_h
    FROM converged_flows JOIN rated_lines USING (line)
)
SELECT curve AS source, exceeded_pct, level AS loading_pu FROM duration_curves(samples)
