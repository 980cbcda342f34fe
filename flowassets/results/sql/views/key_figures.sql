WITH totals AS (
    UNPIVOT plan_summary ON COLUMNS(* EXCLUDE (scenario, flow_model)) INTO NAME figure VALUE value
),
sizes AS (
    UNPIVOT (SELECT scenario, flow_model, component, carrier, period, capacity_mw, capacity_mwh FROM capacity_by_carrier)
    ON capacity_mw, capacity_mwh INTO NAME figure VALUE value
)
SELECT scenario, flow_model, figure, NULL::VARCHAR AS component, NULL::VARCHAR AS carrier, value,
    NULL::INTEGER AS period
FROM totals
UNION ALL
SELECT scenario, flow_model, figure, component, carrier, value, period FROM sizes
UNION ALL
SELECT scenario, flow_model, 'carrier_co2_t', component, carrier, sum(co2_t * coalesce(probability, 1)), period
FROM emissions
LEFT JOIN (SELECT DISTINCT scenario, condition, probability FROM blocks) USING (scenario, condition)
GROUP BY scenario, flow_model, component, carrier, period
