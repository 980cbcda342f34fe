-- The losses of ac are those of AC flow itself, which lie a little above the parabola.
WITH excesses AS (
    SELECT weight_h, loss_mw, planned_loss_at_limit_mw,
        if(local_optimum, 0, greatest(loss_mw - r_planned_pu * flow_mw ^ 2, 0)) AS excess_mw
    FROM line_flows JOIN built_lines USING (line), (SELECT local_optimum FROM solves WHERE is_final)
)
SELECT
    coalesce(sum(loss_mw * weight_h), 0) AS planned_loss_mwh,
    coalesce(sum(excess_mw * weight_h), 0) AS fictitious_loss_mwh,
    if(planned_loss_mwh > 1e-6, 100 * fictitious_loss_mwh / planned_loss_mwh, 0) AS fictitious_pct,
    coalesce(share_pct(excess_mw > 0.01 * planned_loss_at_limit_mw + 1e-6, weight_h), 0) AS affected_pct
FROM excesses
