WITH loadings AS (
    SELECT line, weight_h,
        abs(flow_mw) > 1.01 * limit_mw AS over_limit,
        sqrt(greatest(
            (flow_mw + loss_mw / 2) ^ 2 + q0_mvar ^ 2,
            (flow_mw - loss_mw / 2) ^ 2 + q1_mvar ^ 2
        )) / capacity_mw AS loading_pu
    FROM ac_line_flows
    JOIN (SELECT snapshot, line, limit_mw FROM line_flows) USING (snapshot, line)
    JOIN rated_lines USING (line)
)
SELECT
    line,
    max(loading_pu) AS peak_loading_pu,
    share_pct(over_limit, weight_h) AS over_limit_pct,
    share_pct(loading_pu > 1, weight_h) AS overloaded_pct
FROM loadings
GROUP BY line
ORDER BY line
