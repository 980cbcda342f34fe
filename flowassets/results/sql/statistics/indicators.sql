WITH grid_losses AS (
    SELECT loss_mw, weight_h FROM line_flows
    UNION ALL
    SELECT loss_mw, weight_h FROM transformer_flows
    UNION ALL
    SELECT loss_mw, weight_h FROM link_flows SEMI JOIN (FROM links WHERE is_hvdc) USING (link)
    WHERE is_process IS NOT true
),
totals AS (
    SELECT
        (SELECT sum(total_cost_eur) FROM cost_by_component) AS cost_eur,
        (SELECT sum(load_mw * weight_h) FROM demand WHERE is_electrical) AS load_mwh,
        (SELECT sum(loss_mw * weight_h) FROM grid_losses) AS loss_mwh,
        (SELECT sum(abs(flow_mw) * weight_h * length_km) FROM line_flows JOIN lines USING (line)) AS mwh_km,
        (SELECT sum(expansion_twkm) FROM capacity_by_carrier) AS expansion_twkm,
        (SELECT ratio(sum(curtailed_mwh), sum(available_mwh)) FROM energy_by_carrier) AS curtailed
)
SELECT
    cost_eur AS total_cost_eur,
    ratio(cost_eur, load_mwh) AS cost_eur_per_mwh,
    coalesce(mwh_km, 0) / 1e6 AS energy_transmitted_twh_km,
    coalesce(expansion_twkm, 0) AS network_expansion_twkm,
    100 * ratio(coalesce(loss_mwh, 0), load_mwh) AS losses_pct,
    100 * coalesce(curtailed, 0) AS curtailment_pct,
    (SELECT sum(load_shed_mw * weight_h) FROM prices) AS load_shed_mwh,
    ac_converged_pct,
    angle_over_30deg_pct,
    flow_rmse_mw,
    flow_mae_mw,
    flow_r,
    flow_r2,
    loss_rmse_mw,
    (SELECT sum(solve_seconds) FROM solves) AS solve_seconds,
    (SELECT max(peak_memory_gb) FROM solves) AS peak_memory_gb,
    (SELECT if(count(co2_t) = count(*), coalesce(sum(co2_t), 0), NULL) FROM emissions) AS co2_t,
    (
        SELECT 0 - sum(shadow_price) FROM global_constraints
        WHERE type IN ('primary_energy', 'co2_atmosphere') AND carrier_attribute = 'co2_emissions'
    ) AS co2_price_eur_per_t
FROM totals, flow_errors
