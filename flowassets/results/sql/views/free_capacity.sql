WITH peaks AS (
    SELECT scenario, flow_model, component, name, max(abs(power_mw)) AS peak_mw FROM dispatch GROUP BY ALL
    UNION ALL
    SELECT scenario, flow_model, 'line', line, max(abs(flow_mw) + loss_mw / 2) FROM line_flows GROUP BY ALL
    UNION ALL
    SELECT scenario, flow_model, 'transformer', transformer, max(abs(flow_mw) + loss_mw / 2)
    FROM transformer_flows GROUP BY ALL
    UNION ALL
    SELECT scenario, flow_model, if(is_process, 'process', 'link'), link, max(abs(p0_mw)) FROM link_flows GROUP BY ALL
),
far_ends AS (
    SELECT scenario, 'line' AS kind, line AS name, bus1 FROM lines
    UNION ALL
    SELECT scenario, 'transformer', transformer, bus1 FROM transformers
    UNION ALL
    SELECT scenario, if(is_process, 'process', 'link'), link, bus1 FROM links
),
free AS (
    SELECT scenario, flow_model, component, capacities.carrier, name, capacities.bus,
        replace(component, 'hvdc_', '') AS kind,
        capacity_mw - existing_mw AS added_mw,
        capacity_mwh - existing_mwh AS added_mwh
    FROM capacities
    JOIN costs USING (scenario, flow_model, component, name)
    WHERE is_extendable AND capital_cost_eur = 0 AND coalesce(added_mw, added_mwh) > 1e-3
)
SELECT
    scenario, flow_model, component, carrier, name, bus, bus1, country, added_mw, added_mwh,
    peak_mw AS peak_use_mw,
    peak_mwh AS peak_use_mwh
FROM free
LEFT JOIN far_ends USING (scenario, kind, name)
LEFT JOIN (SELECT * RENAME (component AS kind) FROM peaks) USING (scenario, flow_model, kind, name)
LEFT JOIN (
    SELECT scenario, flow_model, component, name, max(level_mwh) AS peak_mwh FROM storage_levels GROUP BY ALL
) USING (scenario, flow_model, component, name)
LEFT JOIN (SELECT scenario, bus, country FROM buses) USING (scenario, bus)
