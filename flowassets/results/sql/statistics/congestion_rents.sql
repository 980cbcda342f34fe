WITH flows AS (
    SELECT 'line' AS component, line AS name, bus0, bus1, snapshot, flow_mw, loss_mw
    FROM line_flows JOIN lines USING (line)
    UNION ALL
    SELECT 'transformer', transformer, bus0, bus1, snapshot, flow_mw, loss_mw
    FROM transformer_flows JOIN transformers USING (transformer)
    UNION ALL
    SELECT 'hvdc_link', coalesce(twin_of, link), bus0, bus1, snapshot, flow_mw, loss_mw
    FROM link_flows JOIN (FROM links WHERE is_hvdc) USING (link)
    WHERE link_flows.is_process IS NOT true
)
SELECT
    component,
    name,
    sum(
        cost_weight_h
        * ((flow_mw - loss_mw / 2) * at_bus1.price_eur_per_mwh - (flow_mw + loss_mw / 2) * at_bus0.price_eur_per_mwh)
    ) AS rent_eur
FROM flows
JOIN snapshots USING (snapshot)
JOIN prices AS at_bus0 ON at_bus0.snapshot = flows.snapshot AND at_bus0.bus = bus0
JOIN prices AS at_bus1 ON at_bus1.snapshot = flows.snapshot AND at_bus1.bus = bus1
GROUP BY component, name
ORDER BY component, name
