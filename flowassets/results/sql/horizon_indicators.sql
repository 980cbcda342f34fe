-- The indicators of a plan with periods or conditions, from those of its blocks.
SELECT
    sum(total_cost_eur * discounted_years * probability) AS total_cost_eur,
    sum(total_cost_eur * discounted_years * probability)
        / nullif(sum(load_mwh * discounted_years * probability), 0) AS cost_eur_per_mwh,
    sum(energy_transmitted_twh_km * years * probability) AS energy_transmitted_twh_km,
    sum(network_expansion_twkm * probability) AS network_expansion_twkm,
    sum(losses_pct * load_mwh * years * probability) / nullif(sum(load_mwh * years * probability), 0) AS losses_pct,
    sum(curtailment_pct * years * probability) / sum(years * probability) AS curtailment_pct,
    sum(load_shed_mwh * years * probability) AS load_shed_mwh,
    min(ac_converged_pct) AS ac_converged_pct,
    max(angle_over_30deg_pct) AS angle_over_30deg_pct,
    max(flow_rmse_mw) AS flow_rmse_mw,
    max(flow_mae_mw) AS flow_mae_mw,
    min(flow_r) AS flow_r,
    min(flow_r2) AS flow_r2,
    max(loss_rmse_mw) AS loss_rmse_mw,
    (SELECT sum(solve_seconds) FROM solves) AS solve_seconds,
    (SELECT max(peak_memory_gb) FROM solves) AS peak_memory_gb,
    if(count(co2_t) = count(*), sum(co2_t * years * probability), NULL) AS co2_t,
    sum(co2_price_eur_per_t * years * probability) / sum(years * probability) AS co2_price_eur_per_t
FROM each_block
