WITH angles AS (
    SELECT snapshot, weight_h, zone, line, degrees(abs(flow_mw) * x_built_pu) AS angle_deg
    FROM line_flows
    JOIN built_lines USING (line)
    SEMI JOIN (FROM ac_convergence WHERE NOT converged) USING (snapshot, zone)
),
largest AS (
    SELECT snapshot, zone, max(angle_deg) AS largest_deg FROM angles GROUP BY snapshot, zone
)
SELECT
    zone,
    line,
    max(angle_deg) AS peak_angle_deg,
    weighted_mean(angle_deg, weight_h) AS mean_angle_deg,
    count(*) FILTER (angle_deg = largest_deg) AS largest_in_snapshots
FROM angles JOIN largest USING (snapshot, zone)
GROUP BY zone, line
QUALIFY row_number() OVER (PARTITION BY zone ORDER BY peak_angle_deg DESC, line) <= 10
ORDER BY peak_angle_deg DESC
