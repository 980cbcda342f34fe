-- What the verdict reads of periods and conditions.

CREATE TABLE horizon.blocks AS FROM main.blocks ORDER BY first_snapshot;

-- An interior-point solver leaves a trace of shedding where there is none.
CREATE TABLE horizon.block_figures AS
SELECT own.* REPLACE (if(load_shed_mwh > greatest(0.1, 1e-7 * load_mwh), load_shed_mwh, 0) AS load_shed_mwh),
    is_secure, failing_outages, method
FROM main.block_indicators AS own
JOIN main.blocks ON (blocks.scenario, blocks.period, blocks.condition) IS NOT DISTINCT FROM (own.scenario, own.period, own.condition)
LEFT JOIN main.security_summary AS checked
    ON (checked.scenario, checked.flow_model, checked.period, checked.condition)
    IS NOT DISTINCT FROM (own.scenario, own.flow_model, own.period, own.condition)
ORDER BY first_snapshot;

-- A technology with under a ten-thousandth of the investment is not worth a word, unless it is the grid.
CREATE TABLE horizon.schedule AS
WITH sums AS (
    SELECT scenario, flow_model, period, technology, component IN ('line', 'transformer', 'hvdc_link') AS is_branch,
        sum(added_mw) AS added_mw, sum(added_mwh) AS added_mwh, sum(added_mvar) AS added_mvar,
        sum(annual_cost_eur) AS annual_cost_eur
    FROM main.investments JOIN technologies USING (scenario, component, carrier)
    WHERE period IS NOT NULL GROUP BY ALL
)
FROM sums
QUALIFY is_branch OR abs(annual_cost_eur) > 1e-4 * sum(abs(annual_cost_eur)) OVER (PARTITION BY scenario, flow_model)
ORDER BY period, annual_cost_eur DESC, technology;

CREATE TABLE horizon.block_stress AS
FROM main.stress_tests WHERE period IS NOT NULL OR condition IS NOT NULL ORDER BY stress_test, period, condition;
