-- The plans in the table "shown", period by period. It builds on plan.sql.

CREATE TABLE period_sizes AS
SELECT scenario, flow_model, period, component, name, own.bus, technology,
    least(existing_mw, capacity_mw) AS existing_mw, coalesce(added_mw, 0) AS new_mw
FROM main.capacities AS own
SEMI JOIN shown USING (scenario, flow_model)
JOIN technologies USING (scenario, component, carrier)
LEFT JOIN main.investments USING (scenario, flow_model, period, component, name)
WHERE period IS NOT NULL AND capacity_mw > 1e-3;

CREATE TABLE periods.period_sites AS
SELECT scenario, flow_model, period, site, technology, sum(supply_mw) AS existing_mw, sum(new_mw) AS new_mw
FROM on_sites(period_sizes) GROUP BY ALL ORDER BY ALL;

CREATE TABLE periods.period_branches AS
SELECT scenario, flow_model, period, component, bus0, bus1, sum(existing_mw) AS existing_mw, sum(new_mw) AS new_mw
FROM period_sizes JOIN corridors USING (scenario, component, name) GROUP BY ALL ORDER BY ALL;
