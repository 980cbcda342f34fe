WITH plans AS (
    SELECT DISTINCT scenario, flow_model, regions_of FROM solves JOIN scenario_regions USING (scenario)
),
-- Parallel branches of one kind are a corridor, whichever way they point.
sites AS (
    SELECT scenario, flow_model, component, carrier,
        if(is_corridor, least(bus, bus1), bus) AS bus,
        if(is_corridor, greatest(bus, bus1), bus1) AS bus1,
        sum(added_mw) AS added_mw,
        sum(added_mwh) AS added_mwh,
        sum(added_mvar) AS added_mvar,
        sum(annual_cost_eur) AS annual_cost_eur,
        bool_and(is_at_maximum) AS is_at_maximum
    FROM (SELECT *, component IN ('line', 'transformer', 'hvdc_link') AS is_corridor FROM investments)
    GROUP BY 1, 2, 3, 4, 5, 6
),
-- A scenario that builds nothing at a site counts there with 0.
amounts AS (
    SELECT plans.*, anywhere.* EXCLUDE (flow_model, regions_of), own.scenario IS NOT NULL AS is_built,
        if(has_mw, coalesce(added_mw, 0), NULL) AS mw,
        if(has_mwh, coalesce(added_mwh, 0), NULL) AS mwh,
        if(has_mvar, coalesce(added_mvar, 0), NULL) AS mvar,
        coalesce(mw, mwh, mvar) AS size,
        coalesce(annual_cost_eur, 0) AS cost,
        coalesce(is_at_maximum, false) AS is_at_maximum
    FROM (
        SELECT flow_model, regions_of, component, carrier, bus, bus1,
            count(added_mw) > 0 AS has_mw, count(added_mwh) > 0 AS has_mwh, count(added_mvar) > 0 AS has_mvar
        FROM sites JOIN plans USING (scenario, flow_model) GROUP BY ALL
    ) AS anywhere
    JOIN plans USING (flow_model, regions_of)
    LEFT JOIN sites AS own
        ON (own.scenario, own.flow_model) = (plans.scenario, plans.flow_model)
        AND (own.component, own.carrier, own.bus) = (anywhere.component, anywhere.carrier, anywhere.bus)
        AND own.bus1 IS NOT DISTINCT FROM anywhere.bus1
)
SELECT
    flow_model,
    regions_of,
    component,
    carrier,
    bus,
    bus1,
    count(*) AS scenarios,
    count(*) FILTER (is_built) AS scenarios_building,
    bool_and(is_built) AS is_built_in_all,
    min(mw) AS min_added_mw,
    max(mw) AS max_added_mw,
    min(mwh) AS min_added_mwh,
    max(mwh) AS max_added_mwh,
    min(mvar) AS min_added_mvar,
    max(mvar) AS max_added_mvar,
    min(cost) AS min_annual_cost_eur,
    max(cost) AS max_annual_cost_eur,
    first(scenario ORDER BY size, scenario) AS least_in,
    first(scenario ORDER BY size DESC, scenario) AS most_in,
    to_json(list(scenario ORDER BY scenario) FILTER (is_built))::VARCHAR AS built_in,
    count(*) FILTER (is_at_maximum) AS scenarios_at_maximum,
    bool_and(is_at_maximum) FILTER (is_built) AS is_at_maximum
FROM amounts
GROUP BY flow_model, regions_of, component, carrier, bus, bus1
