SELECT
    per_unit_bin(planned_flow_mw / capacity_mw) AS planned_flow_pu,
    per_unit_bin(ac_flow_mw / capacity_mw) AS ac_flow_pu,
    100 * ratio(sum(weight_h), sum(sum(weight_h)) OVER ()) AS share_pct
FROM converged_flows JOIN rated_lines USING (line)
GROUP BY planned_flow_pu, ac_flow_pu
ORDER BY planned_flow_pu, ac_flow_pu
