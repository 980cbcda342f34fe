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
additions AS (
    SELECT scenario, flow_model, component, name, capacities.carrier, capacities.bus, length_km,
        capacity_mw - existing_mw AS added_mw,
        capacity_mwh - existing_mwh AS added_mwh,
        coalesce(capacity_mw, capacity_mwh) AS size,
        capital_cost_eur * coalesce(added_mw, added_mwh) / size AS annual_cost_eur,
        coalesce(added_mw * overnight_cost_eur_per_mw, added_mwh * overnight_cost_eur_per_mwh) AS overnight_cost_eur,
        coalesce(capacities.max_mw, max_mwh) AS largest,
        -- A store's limit is in unit_inputs alone, which an older plan lacks until the next run.
        component <> 'store' OR unit_inputs.bus IS NOT NULL AS is_limit_known,
        sum(abs(capital_cost_eur) + abs(variable_cost_eur)) OVER (PARTITION BY scenario, flow_model) AS all_costs_eur
    FROM capacities
    JOIN costs USING (scenario, flow_model, component, name)
    LEFT JOIN unit_inputs USING (scenario, flow_model, component, name)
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
    overnight_cost_eur
FROM additions
JOIN rounding USING (scenario, flow_model)
LEFT JOIN far_ends USING (scenario, component, name)
LEFT JOIN (SELECT scenario, bus, country FROM buses) USING (scenario, bus)
LEFT JOIN (SELECT scenario, bus AS bus1, country AS country1 FROM buses) USING (scenario, bus1)
WHERE coalesce(added_mw, added_mwh) > 1e-3 AND abs(annual_cost_eur) > least_share * all_costs_eur
UNION ALL BY NAME
SELECT scenario, flow_model, 'compensation' AS component, 'compensation' AS carrier, bus AS name, bus, country,
    capital_cost_eur AS annual_cost_eur, false AS is_at_maximum, capacity_mvar AS added_mvar
FROM compensation JOIN buses USING (scenario, bus)
