-- What the verdict reads: every table of the schema "verdict". The later scripts build on the other tables.

CREATE TABLE technologies AS
SELECT
    scenario, component, carrier, sum(total_cost_eur) AS weight_eur,
    CASE WHEN component NOT IN ('line', 'transformer', 'hvdc_link') THEN colour END AS colour,
    CASE component
        WHEN 'line' THEN 'AC lines'
        WHEN 'transformer' THEN 'Transformers'
        WHEN 'hvdc_link' THEN 'HVDC links'
        WHEN 'load_shedding' THEN 'Load shedding'
        WHEN 'compensation' THEN 'Compensation'
        ELSE coalesce(label, carrier)
    END AS technology
FROM cost_by_component LEFT JOIN carriers USING (scenario, carrier) GROUP BY ALL;

CREATE TABLE additions AS
SELECT investments.*, technology, component IN ('line', 'transformer', 'hvdc_link') AS is_branch
FROM investments JOIN technologies USING (scenario, component, carrier);

-- The dearest technologies have the first choice of colours.
CREATE TABLE verdict.colours AS
SELECT scenario, technology, min(colour) AS colour FROM technologies GROUP BY ALL
ORDER BY sum(weight_eur) DESC, technology;

CREATE TABLE verdict.states AS FROM partitions ORDER BY flow_model, stage;

CREATE TABLE verdict.settings AS FROM scenarios;

CREATE TABLE verdict.regions AS FROM scenario_regions;

CREATE TABLE verdict.size AS
SELECT scenario, snapshots, hours, coalesce(buses, 0) AS buses, coalesce(lines, 0) AS lines,
    transformers, key AS network_key, input_checksum
FROM (SELECT scenario, count(*) AS snapshots, sum(weight_h) AS hours FROM snapshots GROUP BY ALL)
LEFT JOIN (SELECT scenario, count(*) AS buses FROM buses WHERE is_electricity GROUP BY ALL) USING (scenario)
LEFT JOIN (SELECT scenario, count(*) AS lines FROM lines GROUP BY ALL) USING (scenario)
LEFT JOIN (SELECT scenario, count(*) AS transformers FROM transformers GROUP BY ALL) USING (scenario)
LEFT JOIN (FROM provenance WHERE stage = 'network') USING (scenario);

CREATE TABLE verdict.buses AS SELECT scenario, bus, country, x, y FROM buses WHERE is_electricity ORDER BY zone, bus;

CREATE TABLE verdict.averaging AS FROM averaging WHERE finding IS NOT NULL;

CREATE TABLE verdict.plans AS
WITH overloading AS (
    SELECT scenario, flow_model,
        avg(over_limit_pct) AS over_limit_pct, avg(overloaded_pct) AS overloaded_pct,
        100 * max(peak_loading_pu) AS peak_loading_pct,
        count(*) FILTER (peak_loading_pu > 1.01) AS overloaded_lines
    FROM ac_overloading GROUP BY ALL
),
security AS (
    SELECT scenario, flow_model,
        count(*) FILTER (finding = 'too loose') AS too_loose,
        nullif(count(*) FILTER (finding = 'no AC flow'), 0) AS without_ac_flow,
        count(*) FILTER (finding = 'too tight') AS too_tight,
        count(*) FILTER (finding = 'adequate') AS adequate,
        count(*) FILTER (finding = 'splits grid') AS splitting,
        100 * max(post_outage_loading_pu) AS post_outage_loading_pct
    FROM security_margins GROUP BY ALL
),
building AS (SELECT scenario, flow_model, sum(annual_cost_eur) AS investment_eur FROM additions GROUP BY ALL),
accounts AS (
    SELECT scenario, flow_model,
        sum(capital_cost_eur) AS capital_eur,
        sum(if(is_extendable IS false, capital_cost_eur, 0)) AS fixed_capital_eur,
        sum(if(component = 'load_shedding', variable_cost_eur, 0)) AS shedding_eur,
        arg_max(costs.bus, variable_cost_eur) FILTER (component = 'load_shedding') AS dearest_shedding_bus,
        100 * max(if(component = 'load_shedding', variable_cost_eur, 0)) / nullif(shedding_eur, 0) AS worst_bus_pct
    FROM costs LEFT JOIN capacities USING (scenario, flow_model, component, name) GROUP BY scenario, flow_model
),
solving AS (
    SELECT scenario, flow_model,
        bool_or(local_optimum) AS local_optimum,
        arg_max(objective_eur, iteration) AS objective_eur,
        count(*) > 1 AND NOT arg_max(settled, iteration) AS is_unsettled,
        arg_max(capacity_change_pct, iteration) FILTER (settled IS NOT NULL) AS last_change_pct
    FROM solves GROUP BY ALL
)
-- An interior-point solver leaves a trace of shedding, emissions and expansion where there is none.
SELECT
    * REPLACE (
        if(load_shed_mwh > greatest(0.1, 1e-6 * abs(total_cost_eur) / shedding_cost_eur_per_mwh), load_shed_mwh, 0)
            AS load_shed_mwh,
        if(abs(co2_t) < greatest(0.01, 1e-5 * gross_co2_t), 0, co2_t) AS co2_t,
        coalesce(investment_eur, 0) AS investment_eur
    ),
    if(abs(network_expansion_twkm) > 1e-4, 1e6 * network_expansion_twkm, 0) AS expansion_mw_km,
    -- What a network's own shedding generators cover has no rows of its own in costs.
    if(shedding_eur > 0.9 * load_shed_mwh * shedding_cost_eur_per_mwh, dearest_shedding_bus, NULL) AS worst_bus
FROM indicators
LEFT JOIN (SELECT scenario, shedding_cost_eur_per_mwh FROM verdict.settings) USING (scenario)
JOIN (SELECT scenario, flow_model, flow_error_pct, loss_error_pct FROM flow_errors) USING (scenario, flow_model)
JOIN solving USING (scenario, flow_model)
JOIN (SELECT scenario, flow_model, outdated_reason FROM verdict.states WHERE stage = 'statistics')
    USING (scenario, flow_model)
LEFT JOIN (
    SELECT scenario, flow_model, completed_cost_eur, regret_pct, operated_load_shed_mwh, is_cheaper_than_ac,
        completed_cost_eur - ac_cost_eur AS regret_eur, failure AS true_cost_failure
    FROM true_costs
) USING (scenario, flow_model)
LEFT JOIN (SELECT scenario, flow_model, sum(abs(co2_t)) AS gross_co2_t FROM emissions GROUP BY ALL)
    USING (scenario, flow_model)
LEFT JOIN overloading USING (scenario, flow_model)
LEFT JOIN security USING (scenario, flow_model)
LEFT JOIN accounts USING (scenario, flow_model)
LEFT JOIN building USING (scenario, flow_model);

CREATE TABLE verdict.differences AS FROM model_comparison;

CREATE TABLE verdict.deviations AS FROM ac_comparison;

-- A technology with under a ten-thousandth of the investment is not worth a word, unless it is the grid.
CREATE TABLE verdict.builds AS
SELECT scenario, flow_model, technology, is_branch,
    sum(added_mw) AS added_mw, sum(added_mwh) AS added_mwh, sum(added_mvar) AS added_mvar,
    sum(annual_cost_eur) AS annual_cost_eur,
    bool_or(component IN ('link', 'process')) AS is_converter
FROM additions GROUP BY scenario, flow_model, technology, is_branch
QUALIFY is_branch OR sum(abs(additions.annual_cost_eur))
    > 1e-4 * sum(sum(abs(additions.annual_cost_eur))) OVER (PARTITION BY scenario, flow_model)
ORDER BY annual_cost_eur DESC, technology;

CREATE TABLE branches AS
SELECT capacities.*, has_maximum
FROM capacities JOIN (
    SELECT scenario, 'line' AS component, line AS name, has_maximum FROM lines
    UNION ALL SELECT scenario, 'transformer', transformer, has_maximum FROM transformers
    UNION ALL SELECT scenario, 'hvdc_link', link, has_maximum FROM links WHERE is_hvdc
) USING (scenario, component, name);

CREATE TABLE verdict.at_maximum AS
SELECT additions.*, capacity_mw, has_maximum FROM additions JOIN branches USING (scenario, flow_model, component, name)
WHERE is_at_maximum ORDER BY annual_cost_eur DESC, name;

-- A limit binds if raising it by a hundredth would save a millionth of the cost.
CREATE TABLE verdict.grid_limits AS
SELECT scenario, flow_model, name, type FROM global_constraints JOIN verdict.plans USING (scenario, flow_model)
WHERE type IN ('transmission_volume_expansion_limit', 'transmission_expansion_cost_limit')
    AND -shadow_price * constant > 1e-4 * abs(total_cost_eur)
ORDER BY name;

CREATE TABLE verdict.largest_link AS
FROM branches WHERE component = 'hvdc_link' AND capacity_mw > 0.5
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY round(capacity_mw) DESC, name) = 1;

CREATE TABLE verdict.planned_voltages AS SELECT DISTINCT scenario, flow_model FROM voltages;

CREATE TABLE verdict.stress AS
SELECT stress_tests.*, 100 * worst_bus_mwh / load_shed_mwh AS worst_bus_pct
FROM stress_tests LEFT JOIN (
    SELECT scenario, flow_model, stress_test, bus AS worst_bus, sum(shed_mw * weight_h) AS worst_bus_mwh
    FROM stress_test_shedding GROUP BY ALL
) USING (scenario, flow_model, stress_test, worst_bus)
ORDER BY stress_test;

CREATE TABLE verdict.security AS SELECT *, 100 * worst_loading_pu AS worst_loading_pct FROM security_summary;

CREATE TABLE verdict.worst_overload AS
SELECT branch_outages.*, time, (component, name) = (worst_component, worst_name) AS is_own
FROM branch_outages
JOIN (SELECT scenario, snapshot AS worst_snapshot, time FROM snapshots) USING (scenario, worst_snapshot)
JOIN (SELECT scenario, flow_model, emergency_rating_pu FROM security_summary) USING (scenario, flow_model)
WHERE fails AND worst_loading_pu > emergency_rating_pu
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY worst_loading_pu DESC, outage) = 1;

CREATE TABLE verdict.worst_collapse AS
SELECT branch_outages.*, time
FROM branch_outages
JOIN (SELECT scenario, snapshot AS no_ac_flow_snapshot, time FROM snapshots) USING (scenario, no_ac_flow_snapshot)
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY no_ac_flow_pct DESC, outage) = 1;

CREATE TABLE verdict.splits AS
SELECT branch_outages.*, bus0, bus1, existing_mw,
    is_extendable AND (NOT has_maximum OR max_mw >= 1.999 * circuit_mw) AS has_room
FROM branch_outages
LEFT JOIN circuits USING (scenario, flow_model, component, name)
LEFT JOIN branches USING (scenario, flow_model, component, name)
WHERE splits_grid ORDER BY round(cut_off_load_mw, 1) DESC, cut_off_generation_mw DESC, outage;

CREATE TABLE verdict.infeeds AS FROM infeed_losses WHERE name IS NOT NULL ORDER BY loss_mw DESC, zone;

-- For voltages and for reactive power: the worst row, and how many outages and buses there are.
CREATE TABLE verdict.outage_limits AS
SELECT *, count(DISTINCT outage) OVER alike AS outages, count(DISTINCT bus) OVER alike AS buses
FROM (SELECT *, quantity LIKE '%voltage' AS is_voltage FROM outage_voltages)
WINDOW alike AS (PARTITION BY scenario, flow_model, is_voltage)
QUALIFY row_number() OVER (alike ORDER BY abs(worst_value - limit_value) DESC, outage, bus) = 1
ORDER BY is_voltage DESC;
