SELECT
    per_unit_bin(planned_loss_mw / built_loss_at_limit_mw) AS planned_loss_pu,
    per_unit_bin(ac_loss_mw / built_loss_at_limit_mw) AS ac_loss_pu,
    100 * ratio(sum(weight_h), sum(sum(weight_h)) OVER ()) AS share_pct
FROM converged_flows JOIN rated_lines USING (line)
WHERE built_loss_at_limit_mw > 0
GROUP BY planned_loss_pu, ac_loss_pu
ORDER BY planned_loss_pu, ac_loss_pu
