WITH means AS (
    SELECT
        weighted_mean(planned_flow_mw, weight_h) AS planned_mean,
        weighted_mean(ac_flow_mw, weight_h) AS ac_mean
    FROM converged_flows
),
moments AS (
    SELECT
        share_pct(abs(angle_deg) >= 30, weight_h) AS angle_over_30deg_pct,
        sqrt(weighted_mean((planned_flow_mw - ac_flow_mw) ^ 2, weight_h)) AS flow_rmse_mw,
        weighted_mean(abs(planned_flow_mw - ac_flow_mw), weight_h) AS flow_mae_mw,
        sqrt(weighted_mean((planned_loss_mw - ac_loss_mw) ^ 2, weight_h)) AS loss_rmse_mw,
        sum(planned_loss_mw * weight_h) AS planned_loss_mwh,
        sum(ac_loss_mw * weight_h) AS ac_loss_mwh,
        sqrt(weighted_mean(ac_flow_mw ^ 2, weight_h)) AS ac_flow_rms,
        sqrt(weighted_mean(ac_loss_mw ^ 2, weight_h)) AS ac_loss_rms,
        weighted_mean((planned_flow_mw - planned_mean) * (ac_flow_mw - ac_mean), weight_h) AS covariance,
        sqrt(weighted_mean((planned_flow_mw - planned_mean) ^ 2, weight_h)) AS planned_spread,
        sqrt(weighted_mean((ac_flow_mw - ac_mean) ^ 2, weight_h)) AS ac_spread
    FROM converged_flows, means
)
-- Flows and losses below a watt are rounding: they have no correlation and no relative error.
SELECT
    (SELECT share_pct(flow_mw IS NOT NULL, weight_h) FROM ac_line_flows) AS ac_converged_pct,
    angle_over_30deg_pct,
    flow_rmse_mw,
    flow_mae_mw,
    CASE WHEN least(planned_spread, ac_spread) > 1e-6
        THEN greatest(-1, least(1, covariance / (planned_spread * ac_spread)))
    END AS flow_r,
    flow_r ^ 2 AS flow_r2,
    loss_rmse_mw,
    100 * if(flow_rmse_mw < 1e-6, 0, flow_rmse_mw / greatest(ac_flow_rms, 1e-6)) AS flow_error_pct,
    100 * if(loss_rmse_mw < 1e-6, 0, loss_rmse_mw / greatest(ac_loss_rms, 1e-6)) AS loss_error_pct,
    planned_loss_mwh,
    ac_loss_mwh
FROM moments
