WITH free AS MATERIALIZED (
    SELECT scenario, flow_model, period, component, capacities.carrier, name, capacities.bus,
        replace(component, 'hvdc_', '') AS kind,
        capacity_mw - existing_mw AS added_mw,
        capacity_mwh - existing_mwh AS added_mwh
    FROM capacities
    SEMI JOIN (
        SELECT scenario, flow_model, component, name, period AS year FROM costs WHERE capital_cost_eur = 0
    ) AS unpaid
        ON (unpaid.scenario, unpaid.flow_model, unpaid.component, unpaid.name)
            = (capacities.scenario, capacities.flow_model, capacities.component, capacities.name)
        AND year IS NOT DISTINCT FROM period
    WHERE is_extendable AND coalesce(added_mw, added_mwh) > 1e-3
),
series AS (
    SELECT scenario, flow_model, component AS kind, name, abs(power_mw) AS mw, NULL AS mwh FROM dispatch
    UNION ALL
    SELECT scenario, flow_model, component, name, NULL, level_mwh FROM storage_levels
    UNION ALL
    SELECT scenario, flow_model, 'line', line, abs(flow_mw) + loss_mw / 2, NULL FROM line_flows
    UNION ALL
    SELECT scenario, flow_model, 'transformer', transformer, abs(flow_mw) + loss_mw / 2, NULL FROM transformer_flows
    UNION ALL
    SELECT scenario, flow_model, if(is_process, 'process', 'link'), link, abs(p0_mw), NULL FROM link_flows
),
peaks AS (
    SELECT scenario, flow_model, kind, name, max(mw) AS peak_use_mw, max(mwh) AS peak_use_mwh
    FROM series SEMI JOIN free USING (scenario, flow_model, kind, name)
    GROUP BY ALL
),
far_ends AS (
    SELECT scenario, 'line' AS kind, line AS name, bus1 FROM lines
    UNION ALL
    SELECT scenario, 'transformer', transformer, bus1 FROM transformers
    UNION ALL
    SELECT scenario, if(is_process, 'process', 'link'), link, bus1 FROM links
)
SELECT scenario, flow_model, component, carrier, name, bus, bus1, country, added_mw, added_mwh,
    if(added_mw IS NULL, NULL, peak_use_mw) AS peak_use_mw, peak_use_mwh, period
FROM free
LEFT JOIN far_ends USING (scenario, kind, name)
LEFT JOIN peaks USING (scenario, flow_model, kind, name)
LEFT JOIN (SELECT scenario, bus, country FROM buses) USING (scenario, bus)
