WITH far_ends AS (
    SELECT scenario, 'line' AS component, line AS name, bus1 FROM lines
    UNION ALL
    SELECT scenario, 'transformer', transformer, bus1 FROM transformers
    UNION ALL
    SELECT scenario, CASE WHEN is_process THEN 'process' WHEN is_hvdc THEN 'hvdc_link' ELSE 'link' END, link, bus1
    FROM links
),
-- An interior-point solver leaves a trace of what it does not build. Its share of the cost follows the
-- optimality gap, and falls as a larger problem spreads that gap over more variables.
rounding AS (
    SELECT scenario, flow_model, greatest(1e-6, max(gap * least(1, 100 / sqrt(variables)))) AS least_share
    FROM solves GROUP BY ALL
),
-- A join on a period would miss its NULL, so 0 stands for none. Over conditions, costs are expected values.
weights AS (SELECT scenario, coalesce(period, 0) AS year, condition, probability FROM blocks),
period_costs AS (
    SELECT scenario, flow_model, component, name, year,
        weighted_avg(capital_cost_eur, coalesce(probability, 1)) AS capital_cost_eur,
        weighted_avg(variable_cost_eur, coalesce(probability, 1)) AS variable_cost_eur
    FROM (SELECT *, coalesce(period, 0) AS year FROM costs) LEFT JOIN weights USING (scenario, year, condition)
    GROUP BY ALL
),
period_inputs AS (
    SELECT scenario, flow_model, component, name, year, min(max_mwh) AS max_mwh, true AS has_inputs,
        weighted_avg(overnight_cost_eur_per_mw, coalesce(probability, 1)) AS overnight_cost_eur_per_mw,
        weighted_avg(overnight_cost_eur_per_mwh, coalesce(probability, 1)) AS overnight_cost_eur_per_mwh,
        weighted_avg(coalesce(capital_cost_eur_per_mw, capital_cost_eur_per_mwh), coalesce(probability, 1)) AS price
    FROM (SELECT *, coalesce(period, 0) AS year FROM unit_inputs) LEFT JOIN weights USING (scenario, year, condition)
    GROUP BY ALL
),
additions AS (
    SELECT scenario, flow_model, period, component, name, capacities.carrier, capacities.bus, length_km,
        capacity_mw - existing_mw AS added_mw,
        capacity_mwh - existing_mwh AS added_mwh,
        coalesce(capacity_mw, capacity_mwh) AS size,
        -- A vintage has its own period's price, which the older ones beside it need not have.
        if(period IS NULL, capital_cost_eur / size, price) * coalesce(added_mw, added_mwh) AS annual_cost_eur,
        coalesce(added_mw * overnight_cost_eur_per_mw, added_mwh * overnight_cost_eur_per_mwh) AS overnight_cost_eur,
        coalesce(capacities.max_mw, max_mwh) AS largest,
        -- A store's limit is in unit_inputs alone, which an older plan lacks until the next run.
        component <> 'store' OR has_inputs IS NOT NULL AS is_limit_known,
        sum(abs(capital_cost_eur) + abs(variable_cost_eur)) OVER (PARTITION BY scenario, flow_model, year) AS all_costs_eur
    FROM (SELECT *, coalesce(period, 0) AS year FROM capacities) AS capacities
    JOIN period_costs USING (scenario, flow_model, component, name, year)
    LEFT JOIN period_inputs USING (scenario, flow_model, component, name, year)
    QUALIFY is_extendable
)
SELECT
    scenario,
    flow_model,
    component,
    carrier,
    name,
    bus,
    bus1,
    country,
    country1,
    length_km,
    added_mw,
    added_mwh,
    annual_cost_eur,
    CASE WHEN is_limit_known THEN coalesce(size > 0.9999 * largest, false) END AS is_at_maximum,
    NULL::DOUBLE AS added_mvar,
    overnight_cost_eur,
    period
FROM additions
JOIN rounding USING (scenario, flow_model)
LEFT JOIN far_ends USING (scenario, component, name)
LEFT JOIN (SELECT scenario, bus, country FROM buses) USING (scenario, bus)
LEFT JOIN (SELECT scenario, bus AS bus1, country AS country1 FROM buses) USING (scenario, bus1)
WHERE coalesce(added_mw, added_mwh) > 1e-3 AND abs(annual_cost_eur) > least_share * all_costs_eur
UNION ALL BY NAME
SELECT scenario, flow_model, 'compensation' AS component, 'compensation' AS carrier, bus AS name, bus, country,
    period, false AS is_at_maximum,
    capacity_mvar - lag(capacity_mvar, 1, 0) OVER (PARTITION BY scenario, flow_model, bus ORDER BY period) AS added_mvar,
    capital_cost_eur * added_mvar / capacity_mvar AS annual_cost_eur
FROM compensation JOIN buses USING (scenario, bus)
QUALIFY added_mvar > 1e-4 * capacity_mvar
