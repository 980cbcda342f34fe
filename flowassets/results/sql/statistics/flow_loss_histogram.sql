SELECT
    per_unit_bin(flow_mw / peak_limit_mw) AS flow_pu,
    per_unit_bin(loss_mw / planned_loss_at_limit_mw) AS loss_pu,
    100 * ratio(sum(weight_h), sum(sum(weight_h)) OVER ()) AS share_pct
FROM line_flows JOIN rated_lines USING (line)
WHERE planned_loss_at_limit_mw > 0
GROUP BY flow_pu, loss_pu
ORDER BY flow_pu, loss_pu
