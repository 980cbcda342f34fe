-- The plans in the table "shown", period by period. It builds on plan.sql.

CREATE TABLE period_sizes AS
SELECT scenario, flow_model, period, component, name, own.bus, technology,
    least(existing_mw, capacity_mw) AS existing_mw, coalesce(added_mw, 0) AS new_mw
FROM main.capacities AS own
SEMI JOIN shown USING (scenario, flow_model)
JOIN technologies USING (scenario, component, carrier)
LEFT JOIN main.investments USING (scenario, flow_model, period, component, name)
WHERE period IS NOT NULL AND capacity_mw > 1e-3;

-- An existing terawatt stands for load shedding or an unlimited supply, and would hide all others.
CREATE TABLE periods.period_sites AS
WITH units AS (
    SELECT period_sizes.*, site, true AS is_supply FROM period_sizes JOIN power_buses USING (scenario, bus)
    WHERE component IN ('generator', 'storage_unit')
    UNION ALL
    SELECT period_sizes.*, site, is_supply FROM period_sizes JOIN power_converters USING (scenario, component, name)
)
SELECT scenario, flow_model, period, site, technology,
    sum(if(is_supply AND existing_mw < 1e6, existing_mw, 0)) AS existing_mw, sum(new_mw) AS new_mw
FROM units GROUP BY ALL ORDER BY ALL;

CREATE TABLE periods.period_branches AS
SELECT scenario, flow_model, period, component, bus0, bus1, sum(existing_mw) AS existing_mw, sum(new_mw) AS new_mw
FROM period_sizes JOIN corridors USING (scenario, component, name) GROUP BY ALL ORDER BY ALL;
