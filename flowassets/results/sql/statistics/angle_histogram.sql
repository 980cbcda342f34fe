SELECT
    2 * floor(angle_deg / 2) + 1 AS angle_deg,
    100 * ratio(sum(weight_h), sum(sum(weight_h)) OVER ()) AS share_pct
FROM converged_flows
GROUP BY 1
ORDER BY 1
