WITH totals AS (
    UNPIVOT plan_summary ON COLUMNS(* EXCLUDE (scenario, flow_model)) INTO NAME figure VALUE value
),
sizes AS (
    UNPIVOT (SELECT scenario, flow_model, component, carrier, capacity_mw, capacity_mwh FROM capacity_by_carrier)
    ON capacity_mw, capacity_mwh INTO NAME figure VALUE value
)
SELECT scenario, flow_model, figure, NULL::VARCHAR AS component, NULL::VARCHAR AS carrier, value FROM totals
UNION ALL
SELECT scenario, flow_model, figure, component, carrier, value FROM sizes
UNION ALL
SELECT scenario, flow_model, 'carrier_co2_t', component, carrier, co2_t FROM emissions
