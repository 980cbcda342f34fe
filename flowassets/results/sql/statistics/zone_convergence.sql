SELECT
    zone,
    count(*) FILTER (NOT converged) AS failed_snapshots,
    share_pct(NOT converged, weight_h) AS failed_pct
FROM ac_convergence
GROUP BY zone
ORDER BY zone
