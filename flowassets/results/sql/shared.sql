-- Helpers for the statistics of one plan.

CREATE MACRO ratio(part, whole) AS part / nullif(whole, 0);

CREATE MACRO weighted_mean(x, weight) AS ratio(sum(x * weight), sum(weight) FILTER (x IS NOT NULL));

CREATE MACRO share_pct(holds, weight) AS 100 * weighted_mean(holds::INTEGER, weight);

-- The middle of a bin of 0.02. The outermost bins, at plus and minus 3, hold all that lies beyond.
CREATE MACRO per_unit_bin(x) AS round(50 * least(greatest(x, -3), 3))::INTEGER / 50;

CREATE VIEW electricity_prices AS
FROM prices SEMI JOIN (FROM buses WHERE is_electricity) USING (bus);

-- Lines of under 1 kW are what an interior-point solver leaves of those it does not build.
CREATE VIEW built_lines AS
SELECT
    line, bus0, bus1, zone, capacity_mw, x_built_pu, r_planned_pu,
    capacity_mw * max_loading_pu AS peak_limit_mw,
    r_planned_pu * peak_limit_mw ^ 2 AS planned_loss_at_limit_mw,
    r_built_pu * peak_limit_mw ^ 2 AS built_loss_at_limit_mw
FROM lines JOIN line_parameters USING (line)
WHERE capacity_mw > 1e-3;

-- Those that have a loading, which a line of unlimited capacity has not.
CREATE VIEW rated_lines AS FROM built_lines WHERE isfinite(capacity_mw);

CREATE TABLE converged_flows AS
SELECT
    line, plan.weight_h,
    plan.flow_mw AS planned_flow_mw, ac.flow_mw AS ac_flow_mw,
    plan.loss_mw AS planned_loss_mw, ac.loss_mw AS ac_loss_mw,
    ac.angle_deg
FROM line_flows AS plan JOIN ac_line_flows AS ac USING (snapshot, line)
WHERE ac.flow_mw IS NOT NULL;

-- Points of a duration curve: every 0.5 %, and every 0.05 % near the ends, where curves are steep.
CREATE TABLE duration_points AS
SELECT step / 20 AS exceeded_pct FROM range(2001) AS steps(step)
WHERE step % 10 = 0 OR step < 40 OR step > 1960;

-- Duration curves of a relation with the columns curve, value and weight_h. Values are first pooled
-- in bins 0.1 % wide, so that few rows are sorted however many there are.
CREATE MACRO duration_curves(source) AS TABLE
WITH bins AS (
    SELECT curve, weighted_mean(value, weight_h) AS level, sum(weight_h) AS hours
    FROM query_table(source)
    WHERE isfinite(value) AND weight_h > 0
    GROUP BY curve, round(1000 * asinh(100 * value))
),
steps AS (
    SELECT curve, level,
        100 * coalesce(sum(hours) OVER higher, 0) / sum(hours) OVER (PARTITION BY curve) AS starts_pct
    FROM bins
    WINDOW higher AS (PARTITION BY curve ORDER BY level DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
)
SELECT curve, exceeded_pct, level
FROM (FROM duration_points CROSS JOIN (SELECT DISTINCT curve FROM bins)) AS points
ASOF JOIN (SELECT curve, level, starts_pct AS exceeded_pct FROM steps) USING (curve, exceeded_pct)
ORDER BY curve, exceeded_pct;
